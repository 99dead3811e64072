"""What the next fit is asked to do. Each device has a form of its own, which starts as its last fit was made."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import streamlit as st

from finfit import Extractor, Sweep, format_number
from finfit.studies.contents import Run
from finfit.studies.study import contents_of
from finfit_dashboard.widgets import kept
from finfit_dashboard.widgets.curves import declared
from finfit_dashboard.widgets.forms import parameter_form, settings_form
from finfit_dashboard.widgets.text import literal, with_unit
from finfit_dashboard.widgets.work import asks_first, start
from finfit_dashboard.workspace import workspace

_ALL = "all"


@dataclass(frozen=True)
class Request:
    """`device` is the one whose form this is; "" for a method that works across devices."""

    extractor: Extractor
    device: str
    settings: Mapping[str, Any]
    where: Mapping[str, Any]

    @property
    def text(self) -> str:
        return ", ".join(f"{name} = {value}" for name, value in (*self.settings.items(), *self.where.items()))

    def run(self, devices: Sequence[str]) -> None:
        space, method = workspace(), self.extractor.name
        study = space.study

        def work(progress: Any, jobs: int | None) -> None:
            study.fit(method, self.settings, where=self.where, devices=devices, jobs=jobs, progress=progress)
            space.forget_forms(method, [name for name in devices if name != self.device])

        start(f"Fitting {self.extractor.title}", work, method=method, devices=devices)


def form_key(method: str, device: str) -> str:
    return f"form:{method}:{device}"


def _runs(method: str) -> list[Run]:
    return [run for run in contents_of(workspace().study).runs if run.method == method]


def request_form(extractor: Extractor, sweeps: Sequence[Sweep]) -> Request:
    device = None if extractor.across_devices else sweeps[0].device
    name = device.name if device else ""
    key = form_key(extractor.name, name)
    last = next((run for run in _runs(extractor.name) if not name or name in run.devices), None)
    used, window = (last.settings, last.where) if last else (_suggested(extractor), {})
    settings: dict[str, Any] = {}
    if extractor.settings:
        with st.popover("Settings"):
            settings |= settings_form(extractor.settings, f"{key}:setting", device, used)
    with st.popover("Window"):
        where = _where_form(sweeps, f"{key}:where", window)
    if extractor.parameters:
        with st.popover("Parameters"), st.container(key="parameters", gap="xsmall"):
            settings |= parameter_form(extractor.parameters, f"{key}:parameter", sweeps[0].device, used)
    return Request(extractor, name, settings, where)


def _suggested(extractor: Extractor) -> dict[str, Any]:
    """The settings that came with a sample."""
    view = workspace().view
    return {s.name: text for s in extractor.settings if (text := view.get(f"fit:{extractor.name}:setting:{s.name}"))}


def fit_buttons(request: Request, devices: Sequence[str]) -> None:
    label = f"Fit all {len(devices)}"
    if not request.device:
        if st.button(label, type="primary"):
            request.run(devices)
        return
    if st.button("Fit this device", type="primary"):
        request.run([request.device])
    if len(devices) > 1:
        runs = _runs(request.extractor.name)
        own = [(run.settings, run.where) for run in runs if request.device in run.devices]
        # Those that were fitted just as this device was have nothing of their own to lose.
        tuned = {name for run in runs if run.tuned and (run.settings, run.where) not in own for name in run.devices}
        keep = asks_first(label, len(tuned), help="With this device’s settings, window and parameters.")
        if keep is not None:
            request.run([name for name in devices if not (keep and name in tuned)])


def _where_form(sweeps: Sequence[Sweep], key: str, used: Mapping[str, Any]) -> dict[str, Any]:
    """A window on each swept quantity, and a choice among the levels of each stepped one."""
    where: dict[str, Any] = {}
    swept = dict.fromkeys(sweep.swept for sweep in sweeps)
    for name in swept:
        st.caption(literal(with_unit(declared(name))))
        ends = []
        for column, end, before in zip(st.columns(2), ("from", "to"), _ends(used.get(name)), strict=True):
            with column:
                options = {"placeholder": end, "label_visibility": "collapsed"}
                ends.append(kept.text(f"{name} {end}", f"{key}:{name}:{end}", before, **options))
        if any(ends):
            where[name] = ":".join(ends)
    levels: dict[str, dict[Any, None]] = {}
    for name, level in (item for sweep in sweeps for item in sweep.conditions.items()):
        levels.setdefault(name, {})[level] = None
    for name, own in levels.items():
        if len(own) > 1 and name not in swept:
            item = declared(name)
            shown = {level: level if isinstance(level, str) else format_number(level, item.unit) for level in own}
            shown = {_ALL: _ALL, **shown}
            # A choice that was made outside the dashboard may be several levels, or a range.
            if isinstance(had := used.get(name), str | float | int):
                shown.setdefault(had, str(had))
            chosen = kept.select(literal(item.label), list(shown), f"{key}:{name}", had, shown.__getitem__)
            if chosen != _ALL:
                where[name] = chosen
    return where


def _ends(window: Any) -> list[str]:
    ends = window.split(":") if isinstance(window, str) else window
    if not isinstance(ends, list | tuple) or len(ends) != 2:
        return ["", ""]
    return ["" if end is None else str(end) for end in ends]
