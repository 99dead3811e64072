"""The Fit page's choices of method and of which data to fit."""

from collections.abc import Sequence
from typing import Any

import streamlit as st

from finfit import Sweep, format_number, group_by_device
from finfit.host.registry import default_registry
from finfit.running.methods import make_job
from finfit_dashboard.widgets import kept
from finfit_dashboard.widgets.curves import declared
from finfit_dashboard.widgets.intake import load_sample
from finfit_dashboard.widgets.text import literal, with_unit
from finfit_dashboard.workspace import workspace

_ALL = "all"


def sweeps_by_device() -> dict[str, list[Sweep]]:
    data = workspace().study.data
    return workspace().cached("by device", data, lambda: {g[0].device.name: g for g in group_by_device(data)})


def applicability() -> dict[str, tuple[list[str], str]]:
    """For each method, the devices that it applies to, and why it does not apply to the first other one."""
    data = workspace().study.data

    def survey() -> dict[str, tuple[list[str], str]]:
        found = {}
        for name in default_registry().method_names():
            job = make_job(name)
            verdicts = [(unit, job.why_not(unit)) for unit in job.units(data)]
            devices = dict.fromkeys(sweep.device.name for unit, reason in verdicts if not reason for sweep in unit)
            found[name] = (list(devices), next((reason for _, reason in verdicts if reason), "there is no data"))
        return found

    return workspace().cached("applicability", data, survey)


def other_methods() -> None:
    """Those that do not apply, each with the reason and its sample."""
    registry = default_registry()
    for name, (devices, reason) in applicability().items():
        if not devices:
            st.caption(f"**{literal(registry.method_entry(name).info.title)}**: {literal(reason)}")
            sample = registry.method(name).sample
            if sample and st.button(
                "Load its sample", key=f"sample for:{name}", type="tertiary", icon=":material/add:"
            ):
                load_sample(sample)
                workspace().view["fit:method"] = name
                st.rerun()


def where_form(sweeps: Sequence[Sweep], key: str) -> dict[str, Any]:
    """A window on each swept quantity, and a choice among the levels of each stepped one."""
    where: dict[str, Any] = {}
    swept = dict.fromkeys(sweep.swept for sweep in sweeps)
    for name in swept:
        st.caption(literal(with_unit(declared(name))))
        ends = []
        for column, end in zip(st.columns(2), ("from", "to"), strict=True):
            with column:
                ends.append(
                    kept.text(f"{name} {end}", f"{key}:{name}:{end}", placeholder=end, label_visibility="collapsed")
                )
        if any(ends):
            where[name] = ":".join(ends)
    levels: dict[str, dict[Any, None]] = {}
    for name, level in (item for sweep in sweeps for item in sweep.conditions.items()):
        levels.setdefault(name, {})[level] = None
    for name, own in levels.items():
        if len(own) > 1 and name not in swept:
            unit = declared(name).unit
            shown = {
                _ALL: _ALL,
                **{level: level if isinstance(level, str) else format_number(level, unit) for level in own},
            }
            chosen = kept.select(literal(declared(name).label), list(shown), f"{key}:{name}", name=shown.__getitem__)
            if chosen != _ALL:
                where[name] = chosen
    return where
