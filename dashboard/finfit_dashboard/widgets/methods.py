"""Which methods apply, and the one that every page opens on."""

from collections.abc import Collection, Mapping
from typing import Any

from finfit import Extractor, Sweep, group_by_device
from finfit.host.registry import default_registry
from finfit.running.methods import make_job
from finfit.studies.study import contents_of
from finfit_dashboard.widgets import kept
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


def choose_method(titles: Mapping[str, str], devices: Mapping[str, Collection[Any]], **options: Any) -> str:
    """The choice is one for all pages. Of those with results, it starts at a sample's own or the leading one."""
    preferred = workspace().view.get("fit:preferred")
    fitted = {run.method for run in contents_of(workspace().study).runs}
    most = max(map(len, devices.values()))

    def rank(name: str) -> tuple[bool, ...]:
        method = installed(name)
        meant = isinstance(preferred, list) and name in preferred
        if method is None:
            return (True, False)
        # A method for a few stray files must not lead the lot.
        order: Any = (2 * len(devices[name]) >= most, method.leads, not method.across_devices, method.in_all)
        return (name in fitted, meant, *order)

    names = sorted(titles, key=rank, reverse=True)
    return kept.select("Method", names, METHOD, name=titles.__getitem__, **options)
