"""Which methods apply, and the one that every page opens on."""

from collections import Counter
from collections.abc import Collection, Mapping
from typing import Any

from finfit import Extractor, Sweep, group_by_device
from finfit.comparing.headlines import voices_by_device
from finfit.host.model import output_quantity
from finfit.host.registry import default_registry
from finfit.running.methods import make_job
from finfit.studies.study import contents_of
from finfit_dashboard.widgets import kept
from finfit_dashboard.widgets.result_tables import by_method
from finfit_dashboard.workspace import METHOD, workspace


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


def installed(name: str) -> Extractor | None:
    registry = default_registry()
    return registry.method(name) if name in registry.method_names() else None


def applies_to(method: str, device: str) -> bool:
    sweeps = sweeps_by_device().get(device)
    return bool(sweeps and not make_job(method).why_not(sweeps))


def _leading() -> str:
    """The method that leads the most rows of the summary."""
    results = workspace().study.results

    def find() -> str:
        leads = Counter(found.asked[0][0].method for found in voices_by_device(results, default_registry()))
        return max(leads, key=leads.__getitem__, default="")

    return workspace().cached("leading", results, find)


def by_aptness(devices: Mapping[str, Collection[Any]]) -> list[str]:
    """These methods, each with the devices that it reaches. Of those with results, a sample's own comes first, and
    then the one that leads the summary."""
    preferred = workspace().view.get("fit:preferred")
    fitted = {run.method for run in contents_of(workspace().study).runs}
    most, leading = max(map(len, devices.values()), default=0), _leading()

    def rank(name: str) -> tuple[bool, ...]:
        method = installed(name)
        meant = isinstance(preferred, list) and name in preferred
        if method is None:
            return (True, False)
        # A method for a few stray files must not lead the lot.
        broad = 2 * len(devices[name]) >= most or (method.across_devices and bool(method.headlines))
        order: Any = (name == leading, broad, method.leads, not method.across_devices, method.in_all)
        return (name in fitted, meant, *order)

    return sorted(devices, key=rank, reverse=True)


def choose_method(titles: Mapping[str, str], devices: Mapping[str, Collection[Any]], **options: Any) -> str:
    """The choice is one for all pages, and starts at the most apt."""
    return kept.select("Method", by_aptness(devices), METHOD, name=titles.__getitem__, **options)


def apt_model() -> str | None:
    """That of the method which the other pages show. If it has none: of the models of what was measured most, the
    first whose fits are mostly free of warnings."""
    space = workspace()
    names = by_aptness({name: devices for name, (devices, _) in applicability().items() if devices})
    shown = installed(str(space.view.get(METHOD) or next(iter(names), "")))
    if shown and shown.model:
        return shown.model.name
    data = space.study.data
    curves = space.cached("measured", data, lambda: Counter(name for sweep in data for name in sweep.data))
    models = {method.name: method.model for method in map(installed, names) if method and method.model}

    def merit(name: str) -> tuple[int, bool]:
        fits = by_method().get(name, [])
        return curves[output_quantity(models[name]).name], sum(fit.status == "ok" for fit in fits) > 0.75 * len(fits)

    return models[max(models, key=merit)].name if models else None
