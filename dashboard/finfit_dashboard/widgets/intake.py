"""Getting data into the study: uploads and samples."""

from typing import Any

import streamlit as st

from finfit import FinfitError, Sample, Study
from finfit.host.registry import default_registry
from finfit.studies.file import EXTENSION
from finfit_dashboard.widgets import kept
from finfit_dashboard.widgets.text import literal
from finfit_dashboard.workspace import METHOD, SAMPLE, workspace


def uploader(label: str, key: str, folder: bool = False, only_studies: bool = False) -> None:
    """Takes what is dropped into the study at once, and is then empty again."""
    turn = st.session_state.get(f"{key}:turn", 0)
    several: Any = "directory" if folder else not only_studies
    kinds = [EXTENSION] if only_studies else None
    given = st.file_uploader(label, kinds, accept_multiple_files=several, key=f"{key}:{folder}:{turn}")
    if not given:
        return
    with st.spinner("Reading…"):
        _take([(file.name, file.getvalue()) for file in (given if isinstance(given, list) else [given])])
    st.session_state[f"{key}:turn"] = turn + 1
    st.rerun()


def _take(files: list[tuple[str, bytes]]) -> None:
    space = workspace()
    lot = str(space.view.get("data:lot", "")).strip()
    batches: list[dict[str, bytes]] = []
    for name, data in files:
        if name.lower().endswith(EXTENSION):
            try:
                space.replace_study(Study.open(data, name=name))
                space.notices.append(("success", f"Opened {name}."))
            except FinfitError as error:
                space.notices.append(("error", str(error)))
            continue
        # Files from several folders may share a name.
        batch = next((batch for batch in batches if name not in batch), None)
        if batch is None:
            batches.append(batch := {})
        batch[name] = data
    if batches:
        space.close_sample()
    was_empty = not space.study.sources
    added = {name for batch in batches for name in space.study.add_bytes(batch, under=lot)}
    if batches and was_empty and not added and not space.study.data.errors:
        space.notices.append(("info", "That describes devices; now add their measurement files."))
    if lot and added:
        space.study.set_facts({"lot": lot}, {s.device.name for s in space.study.data if s.source in added})


def upload_box() -> None:
    folder = bool(workspace().view.get("data:folder"))
    uploader("Drop measurement files or zips here, just as the instrument saved them, or a study", "upload", folder)
    with st.container(horizontal=True, vertical_alignment="center"):
        kept.check("Upload a whole folder", "data:folder")
        hint = "Lot name for the next upload (optional)"
        kept.text("Lot", "data:lot", placeholder=hint, label_visibility="collapsed", width=290)


def load_sample(sample: Sample, method: str = "") -> None:
    samples = {name: own for name, own in default_registry().samples().items() if own.path == sample.path}
    study = Study()
    study.add(sample.path, under=sample.path.name)
    workspace().open_sample(study)
    view = workspace().view
    view |= {SAMPLE: sample.title, f"sample:{sample.path.name}": True, "fit:preferred": list(samples), METHOD: method}
    for name, own in samples.items():
        view |= {f"fit:{name}:setting:{setting}": str(value) for setting, value in own.settings.items()}


def sample_note() -> None:
    space = workspace()
    if title := space.view.get(SAMPLE):
        waiting = " Your own data is set aside, untouched." * bool(space.own)
        with st.container(horizontal=True, vertical_alignment="center", key="sample"):
            st.caption(literal(f"Sample: {title}.{waiting}"), width="content")
            if st.button(
                "Back to my data" if space.own else "Close the sample", type="tertiary", icon=":material/close:"
            ):
                space.close_sample()
                st.rerun()


def sample_buttons() -> None:
    registry = default_registry()
    samples = registry.samples()
    with st.container(horizontal=True, gap="xsmall"):
        for path, sample in {sample.path: sample for sample in samples.values()}.items():
            titles = [registry.method_entry(name).info.title for name, own in samples.items() if own.path == path]
            about = literal(f"{sample.about} For: {', '.join(titles)}.")
            if st.button(literal(sample.title), key=f"load:{path}", help=about):
                load_sample(sample)
                st.rerun()
