"""Fit: one method on one device or on all, with everything needed to judge the result."""

from collections.abc import Sequence

import streamlit as st

from finfit import Extractor, Result, Sweep
from finfit.host.registry import default_registry
from finfit.running.nominal import distance_from_nominal
from finfit.studies.reproduce import STUDY_FILE, reproduce, run_of
from finfit.studies.study import contents_of
from finfit_dashboard.explore.fitted import model_of, send_to_explore
from finfit_dashboard.fit.request import Request, fit_buttons, form_key, request_form
from finfit_dashboard.fit.sliders import measured_curves, show_sliders
from finfit_dashboard.navigation import empty_state
from finfit_dashboard.widgets import kept
from finfit_dashboard.widgets.charts import show_plots
from finfit_dashboard.widgets.curves import choose_points, show_curves
from finfit_dashboard.widgets.downloads import export_buttons
from finfit_dashboard.widgets.intake import load_sample
from finfit_dashboard.widgets.methods import applicability, choose_method, installed, sweeps_by_device
from finfit_dashboard.widgets.result_card import (
    show_budget,
    show_correlations,
    show_heading,
    show_intervals,
    show_result,
)
from finfit_dashboard.widgets.result_tables import by_method, fitted_alone, results_table
from finfit_dashboard.widgets.side_by_side import side_by_side
from finfit_dashboard.widgets.text import count, literal, short_names, sizes_of
from finfit_dashboard.widgets.work import start
from finfit_dashboard.workspace import workspace

# What a screen of 768 pixels has left below the rows of controls.
_PLOT_HEIGHT = 545
_QUIET = {"label_visibility": "collapsed"}


def show() -> None:
    registry, stored, applies = default_registry(), by_method(), applicability()
    infos = {name: results[0].info for name, results in stored.items()}
    infos |= {name: registry.method_entry(name).info for name, (devices, _) in applies.items() if devices}
    if not infos:
        reason = "No installed method applies to this data." if sweeps_by_device() else "There is no data yet."
        empty_state(f"{reason} Drop files on the Data page, or load a method's sample below.", "Data")
        _other_methods()
        return
    top, second = (st.container(horizontal=True, vertical_alignment="center", gap="xsmall") for _ in range(2))
    with top:
        reach = {name: applies.get(name, ([], ""))[0] for name in infos}
        method = choose_method({name: info.title for name, info in infos.items()}, reach, width=270, **_QUIET)
        devices = reach[method]
        extractor = registry.method(method) if devices else None
        alone = [result for result in fitted_alone() if result.method == method]
        results, device = _choose_results([*stored.get(method, []), *alone], devices, extractor)
        result = _choose_conditions(results)
    sweeps = sweeps_by_device().get(device, [])
    curves = workspace().cached(
        "slider curves", (result, sweeps), lambda: measured_curves(result, sweeps) if result else []
    )
    request = None
    with second:
        part = _choose_part(result, bool(curves), bool(sweeps and extractor))
        st.space("stretch")
        if extractor:
            request = request_form(extractor, sweeps or sweeps_by_device()[devices[0]])
    if request:
        with top:
            st.space("stretch")
            fit_buttons(request, devices)
    with st.container():
        if part == "Choose points" and request:
            _points(request, sweeps, devices)
        elif result is None:
            _not_fitted(method, sweeps, request)
        elif part == "Sliders":
            show_sliders(result, curves, _PLOT_HEIGHT)
        else:
            _body(part, result, sweeps, request)
    if result and result.fit and result.plots:
        st.caption(literal(f"Fitted here: {result.plots[0].y.label}."))
    show_heading(infos[method], expanded=result is None)
    with st.expander("Other methods"):
        _other_methods()


def _other_methods() -> None:
    """Those that do not apply, each with the reason and its sample."""
    registry = default_registry()
    for name, (devices, reason) in applicability().items():
        if not devices:
            st.caption(f"**{literal(registry.method_entry(name).info.title)}**: {literal(reason)}")
            sample = registry.method(name).sample
            if sample and st.button("Open its sample", key=f"sample for:{name}", type="tertiary"):
                load_sample(sample, name)
                st.rerun()


def _choose_results(
    results: Sequence[Result], devices: Sequence[str], extractor: Extractor | None
) -> tuple[list[Result], str]:
    fitted = dict.fromkeys(result.device.name for result in results)
    across = extractor.across_devices if extractor else not fitted.keys() & sweeps_by_device()
    names = list(fitted if across else dict.fromkeys([*devices, *fitted]))
    if not names:
        return [], ""
    working = {result.device.name for result in results if result.status != "rejected"}
    short, key = short_names(names), "fit:set" if across else "device"
    before = st.container(width="content")
    name = kept.select(
        "Set of devices" if across else "Device",
        names,
        key,
        next((name for name in names if name in working), None),
        lambda name: short[name] + " (rejected)" * (name in fitted and name not in working),
        width=270,
        **_QUIET,
    )
    for place, step, label in ((before, -1, "Previous"), (st.container(width="content"), 1, "Next")):
        place.button(
            label,
            on_click=workspace().view.update,
            args=({key: names[(names.index(name) + step) % len(names)]},),
            icon=f":material/chevron_{'left' if step < 0 else 'right'}:",
            icon_position="left" if step < 0 else "right",
            type="tertiary",
            disabled=len(names) < 2,
        )
    return [result for result in results if result.device.name == name], "" if across else name


def _choose_conditions(results: Sequence[Result]) -> Result | None:
    named: dict[str, Result] = {}
    for number, result in enumerate(results, 1):
        text = result.conditions_text
        named[f"{text} ({number})" if text in named else text] = result
    if len(named) < 2:
        return results[0] if results else None
    shared = set.intersection(*(set(text.split(", ")) for text in named))
    differing = {text: ", ".join(part for part in text.split(", ") if part not in shared) or text for text in named}
    method = installed(results[0].method)
    nominal = min(named, key=lambda text: distance_from_nominal(named[text].conditions, method))
    return named[
        kept.select("Conditions", list(named), "fit:conditions", nominal, differing.__getitem__, width=220, **_QUIET)
    ]


def _choose_part(result: Result | None, has_model: bool, has_points: bool) -> str:
    parts = ["Result"]
    parts += ["Uncertainty"] if result and result.values else []
    parts += ["Sliders"] * has_model
    parts += ["Side by side"] if result and result.fit else []
    parts += ["Choose points"] * has_points
    parts += ["All results"] * bool(result) + ["Reproduce and export"] * bool(result and not _is_for_summary(result))
    return kept.switch("Show", parts, "fit:part")


def _is_for_summary(result: Result) -> bool:
    return any(result is one for one in fitted_alone())


def _points(request: Request, sweeps: Sequence[Sweep], devices: Sequence[str]) -> None:
    view = workspace().view
    if choose_points(sweeps, f"{form_key(request.extractor.name, request.device)}:where"):
        view["fit:again"] = True
        st.rerun()
    if view.pop("fit:again", False):
        view["fit:part"] = "Result"
        request.run([request.device] if request.device else devices)


def _body(part: str, result: Result, sweeps: Sequence[Sweep], request: Request | None) -> None:
    if part == "Result":
        _result(result, sweeps, request)
    elif part == "Uncertainty":
        _uncertainty(result, can_fit=request is not None and not _is_for_summary(result))
    elif part == "Side by side":
        side_by_side(result)
    elif part == "All results":
        results_table(by_method()[result.method], f"fit:table:{result.method}")
    else:
        _reproduce(result)


def _not_fitted(method: str, sweeps: Sequence[Sweep], request: Request | None) -> None:
    runs = [run for run in contents_of(workspace().study).runs if run.method == method]
    own = [run.outcome for run in runs if not sweeps or sweeps[0].device.name in run.devices]
    problems = [problem for outcome in own for problem in (*outcome.errors, *outcome.skipped)]
    for problem in problems[:3]:
        st.error(literal(problem))
    if not problems:
        st.info("Not fitted yet. Press a Fit button above; start values come from the data.")
    _say_what_is_set(request)
    show_curves(sweeps, "fit:raw")


def _say_what_is_set(request: Request | None) -> None:
    if request is None:
        st.caption("This result is from the study. Its method is not installed or no longer applies.")
    elif request.text:
        st.caption(literal(f"Set for the next fit: {request.text}"))


def _result(result: Result, sweeps: Sequence[Sweep], request: Request | None) -> None:
    plots, values = st.columns([7, 3.2])
    with values, st.container(height=_PLOT_HEIGHT + 50, border=False, gap="xsmall"):
        st.caption(
            literal("; ".join(filter(None, (result.device.name, sizes_of(result.device), result.conditions_text))))
        )
        if _is_for_summary(result):
            st.caption("Fitted alone for its row in the summary, with the settings of the joint fit.")
        _say_what_is_set(request)
        show_result(result, request.extractor.headlines if request else ())
        if (fitted := model_of(result)) and st.button("Send to Explore", icon=":material/tune:"):
            send_to_explore(*fitted)
    with plots:
        if result.plots:
            show_plots(result.plots, f"fit:{result.method}", _PLOT_HEIGHT, result.device.name)
        else:
            show_curves(sweeps, "fit:raw")


def _uncertainty(result: Result, can_fit: bool) -> None:
    show_budget(result)
    study, fit = workspace().study, result.fit
    if not fit:
        return
    st.caption(f"{count(fit.points, 'point')}, {count(fit.free_parameters, 'free parameter')}. Shaded bands are ±1σ.")
    show_correlations(result)
    if fit.intervals:
        show_intervals(result)
    elif can_fit and st.button("Compute profile intervals"):
        run = run_of(contents_of(study), result)
        devices = [name for name in run.devices if name in study.data.devices]
        start(
            "Computing profile intervals",
            lambda progress, _: study.fit(
                run.method, run.settings, where=run.where, devices=devices, profile=True, progress=progress
            ),
        )


def _reproduce(result: Result) -> None:
    space = workspace()
    from_sample = any(space.view.get(f"sample:{source.partition('/')[0]}") for source in result.sources)
    command, python = reproduce(contents_of(space.study), result, files_at_hand=not from_sample)
    from_study = STUDY_FILE in command
    st.caption("Save the study first, on the Save page." if from_study else "Run these in the folder with the files.")
    st.code(command, "bash", wrap_lines=True)
    st.code(python, "python", wrap_lines=True)
    st.caption(literal(f"Made with {result.info.version or 'an unversioned plugin'}. Download this one result:"))
    export_buttons([result], "fit:export", result.method)
