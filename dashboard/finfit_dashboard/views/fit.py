"""Fit: one method on one device or on all, with everything needed to judge the result."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import streamlit as st

from finfit import Extractor, Result, Sweep
from finfit.host.registry import default_registry
from finfit.results.result import MethodInfo
from finfit.studies.reproduce import STUDY_FILE, reproduce, run_of
from finfit.studies.study import contents_of
from finfit_dashboard.navigation import empty_state
from finfit_dashboard.widgets import kept
from finfit_dashboard.widgets.charts import show_plots
from finfit_dashboard.widgets.curves import choose_points, show_curves
from finfit_dashboard.widgets.downloads import export_buttons
from finfit_dashboard.widgets.fit_controls import applicability, other_methods, sweeps_by_device, where_form
from finfit_dashboard.widgets.forms import parameter_form, settings_form
from finfit_dashboard.widgets.result_card import show_correlations, show_heading, show_intervals, show_result
from finfit_dashboard.widgets.result_tables import by_method, results_table
from finfit_dashboard.widgets.side_by_side import side_by_side
from finfit_dashboard.widgets.text import count, literal, short_names, sizes_of
from finfit_dashboard.widgets.work import start
from finfit_dashboard.workspace import workspace


def show() -> None:
    registry, stored, applies = default_registry(), by_method(), applicability()
    infos = {name: results[0].info for name, results in stored.items()}
    infos |= {name: registry.method_entry(name).info for name, (devices, _) in applies.items() if devices}
    if not infos:
        reason = "No installed method applies to this data." if sweeps_by_device() else "There is no data yet."
        empty_state(f"{reason} Drop files on the Data page, or load a method's sample below.", "Data")
        other_methods()
        return
    controls, body = st.columns([1, 3.1], gap="medium")
    with controls:
        method = kept.select("Method", list(infos), "fit:method", _default_method(infos), lambda m: infos[m].title)
        devices = applies.get(method, ([], ""))[0]
        extractor = registry.method(method) if devices else None
        results, device = _choose_results(stored.get(method, []), devices, extractor)
        result = _choose_conditions(results)
    with body:
        show_heading(infos[method], expanded=result is None)
    sweeps = sweeps_by_device().get(device, [])
    if extractor:
        request = _form(extractor, devices, sweeps or sweeps_by_device()[devices[0]], controls, body)
    with controls, st.expander("Other methods"):
        other_methods()
    with body:
        if not extractor:
            st.caption("This result is from the study. Its method is not installed or no longer applies.")
        _body(method, result, sweeps, request if extractor else None)


def _default_method(infos: Mapping[str, MethodInfo]) -> str:
    """The plainest one: a fit of single devices with the fewest parameters. After a sample, one that it is for."""
    registry, preferred = default_registry(), workspace().view.get("fit:preferred")
    names = [name for name in infos if name in applicability()]
    names = [name for name in names if isinstance(preferred, list) and name in preferred] or names
    extractors = sorted(map(registry.method, names), key=lambda one: one.across_devices)
    fits = [one for one in extractors if one.parameters and not one.across_devices]
    return (
        min(fits, key=lambda one: len(one.parameters)).name
        if fits
        else next(iter([one.name for one in extractors] or infos))
    )


def _choose_results(
    results: Sequence[Result], devices: Sequence[str], extractor: Extractor | None
) -> tuple[list[Result], str]:
    fitted = dict.fromkeys(result.device.name for result in results)
    across = extractor.across_devices if extractor else not fitted.keys() & sweeps_by_device()
    names = list(fitted if across else dict.fromkeys([*devices, *fitted]))
    if not names:
        return [], ""
    working = {result.device.name for result in results if result.status != "rejected"}
    short = short_names(names)
    name = kept.select(
        "Set of devices" if across else "Device",
        names,
        "fit:set" if across else "device",
        next((name for name in names if name in working), None),
        lambda name: short[name] + " (rejected)" * (name in fitted and name not in working),
    )
    return [result for result in results if result.device.name == name], "" if across else name


def _choose_conditions(results: Sequence[Result]) -> Result | None:
    named: dict[str, Result] = {}
    for number, result in enumerate(results, 1):
        text = result.conditions_text
        named[f"{text} ({number})" if text in named else text] = result
    if len(named) > 1:
        shared = set.intersection(*(set(text.split(", ")) for text in named))
        differing = {text: ", ".join(part for part in text.split(", ") if part not in shared) or text for text in named}
        return named[kept.select("Conditions", list(named), "fit:conditions", name=differing.__getitem__)]
    return results[0] if results else None


def _form(
    extractor: Extractor, devices: Sequence[str], sweeps: Sequence[Sweep], controls: Any, body: Any
) -> Callable[[], None]:
    """Draws the settings and the buttons. Returns what fits the chosen device."""
    study, key, device = workspace().study, f"fit:{extractor.name}", sweeps[0].device
    buttons = controls.container(horizontal=True)
    settings: dict[str, Any] = {}
    if extractor.settings:
        with controls, st.expander("Settings"):
            settings |= settings_form(
                extractor.settings, f"{key}:setting", None if extractor.across_devices else device
            )
    with controls, st.expander("Window and curves"):
        where = where_form(sweeps, f"{key}:where")
    if extractor.parameters:
        with body, st.expander("Parameters: start, bounds, fixed"):
            settings |= parameter_form(extractor.parameters, f"{key}:parameter", device)
    if settings or where:
        chosen = ", ".join(f"{name} = {value}" for name, value in (*settings.items(), *where.items()))
        controls.caption(literal(f"Set for the next fit: {chosen}"))

    def run(names: Sequence[str] = (device.name,)) -> None:
        def work(progress: Any, jobs: int | None) -> None:
            study.fit(extractor.name, settings, where=where, devices=names, jobs=jobs, progress=progress)

        start(f"Fitting {extractor.title}", work)

    single = not extractor.across_devices
    if single and buttons.button("Fit this device", type="primary"):
        run()
    if (len(devices) > 1 or not single) and buttons.button(
        f"Fit all {len(devices)}", type="secondary" if single else "primary"
    ):
        run(devices)
    return run


def _body(method: str, result: Result | None, sweeps: Sequence[Sweep], fit_again: Callable[[], None] | None) -> None:
    parts = ["Result"]
    parts += ["Uncertainty", "Side by side"] if result and result.fit else []
    parts += ["Choose points"] if sweeps and fit_again else []
    parts += ["All results", "Reproduce and export"] if result else []
    part = kept.switch("Show", parts, "fit:part")
    if part == "Choose points":
        if choose_points(sweeps, f"fit:{method}:where") and fit_again:
            workspace().view["fit:again"] = True
            st.rerun()
        if workspace().view.pop("fit:again", False) and fit_again:
            workspace().view["fit:part"] = "Result"
            fit_again()
    elif result is None:
        _not_fitted(method, sweeps)
    elif part == "Result":
        _result(result, sweeps)
    elif part == "Uncertainty":
        _uncertainty(result, can_fit=fit_again is not None)
    elif part == "Side by side":
        side_by_side(result)
    elif part == "All results":
        results_table(by_method()[method], f"fit:table:{method}")
    else:
        _reproduce(result)


def _not_fitted(method: str, sweeps: Sequence[Sweep]) -> None:
    runs = [run for run in contents_of(workspace().study).runs if run.method == method]
    own = [run.outcome for run in runs if not sweeps or sweeps[0].device.name in run.devices]
    problems = [problem for outcome in own for problem in (*outcome.errors, *outcome.skipped)]
    for problem in problems[:3]:
        st.error(literal(problem))
    if not problems:
        st.info("Not fitted yet. Press a Fit button on the left; start values come from the data.")
    show_curves(sweeps, "fit:raw")


def _result(result: Result, sweeps: Sequence[Sweep]) -> None:
    plots, values = st.columns([5, 3]) if result.values else (st.container(), st.container())
    with values if result.values else plots:
        st.caption(
            literal("; ".join(filter(None, (result.device.name, sizes_of(result.device), result.conditions_text))))
        )
        show_result(result)
    with plots:
        if result.plots:
            show_plots(result.plots, f"fit:{result.method}")
        else:
            show_curves(sweeps, "fit:raw")


def _uncertainty(result: Result, can_fit: bool) -> None:
    assert result.fit
    study, fit = workspace().study, result.fit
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
