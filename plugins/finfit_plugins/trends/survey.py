"""The `transfer` figures of many devices, on which every trend stands."""

from collections import Counter
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

import finfit
from finfit import Array, Device, Flag, Result, Results, Settings, Sweep
from finfit_plugins.shared.samples import PLANAR_LOT
from finfit_plugins.shared.transistor.definitions import DEFINITIONS
from finfit_plugins.shared.transistor.series import size_series
from finfit_plugins.shared.transistor.transfer_curves import driven_curves

THRESHOLD = finfit.Setting(
    "threshold",
    label="Threshold definition",
    choices=("v_th_gm", "v_th_cc", "v_th_d2", "v_th_gm_id", "v_th_y", "v_th_sat"),
    about="By default v_th_gm, or v_th_cc if more curves reach that.",
)
# In mV/dec, as the scale of gate voltage where no device gives its own.
USUAL_SWING = 75.0
_PROCESS_TAGS = ("eot", "t_dielectric", "k_dielectric", "doping", "work_function", "variant")


class Trend(finfit.Extractor):
    across_devices = True
    mirrored = False
    needs = ("transfer",)
    sample = PLANAR_LOT
    settings: Sequence[finfit.Setting] = (THRESHOLD, *DEFINITIONS)

    def keep(self, sweeps: Sequence[Sweep]) -> Sequence[Sweep]:
        return [sweep.outline() for sweep in sweeps if sweep.swept == "v_g" and "i_d" in sweep.data]


@dataclass(frozen=True)
class Survey:
    """`lost` says, for each device and result that gave no figures, why."""

    results: list[Result]
    lost: list[tuple[Device, str]]

    def left_out(self, devices: Container[Device] | None = None) -> list[Flag]:
        """A note on each lost device among these, or on every one."""
        return [
            Flag.note("devices_left_out", f"Left out {device.name}: {reason}")
            for device, reason in self.lost
            if devices is None or device in devices
        ]

    def length_series(self) -> Iterator[tuple[Device, list[Result], list[Flag]]]:
        """Each series, with the notes that name the devices of its width that it lacks."""
        kinds = dict.fromkeys(process(result.device) for result in self.results)
        found = [
            (replace(whole, name=f"{whole.name}, {kind}") if kind and len(kinds) > 1 else whole, series)
            for kind in kinds
            for whole, series in size_series([r for r in self.results if process(r.device) == kind], "length")
        ]
        if not found:
            problem = "no two working devices share a width and differ in length"
            if self.lost:
                raise finfit.Rejected(" ".join([f"{problem.capitalize()}.", *(flag.text for flag in self.left_out())]))
            raise finfit.NotApplicable(problem)
        widths = {device.width for device, _ in found}
        for whole, series in found:
            # A device whose width has no series left is named in all of them, so that it is named somewhere.
            others = widths - {whole.width}
            yield whole, series, self.left_out([device for device, _ in self.lost if device.width not in others])


def transfer_sweeps(sweeps: Sequence[Sweep]) -> list[Sweep]:
    chosen = [sweep for sweep in sweeps if sweep.swept == "v_g" and driven_curves([sweep.as_n_type()])]
    if not chosen:
        raise finfit.NotApplicable("it needs curves of I_D against V_G at a fixed V_D")
    return chosen


def with_length_series(sweeps: Sequence[Sweep]) -> list[Sweep]:
    chosen = transfer_sweeps(sweeps)
    sizes = {(sweep.device.width, sweep.device.length) for sweep in chosen if sweep.device.length}
    lengths = Counter(width for width, _ in sizes)
    chosen = [sweep for sweep in chosen if sweep.device.length and lengths[sweep.device.width] > 1]
    if not chosen:
        raise finfit.NotApplicable("it needs devices of one width and at least two known lengths")
    return chosen


def process(device: Device) -> str:
    """The tags that make a device of another kind, and not a repeat or one more of a series."""
    return ", ".join(f"{name} {device.tags[name]}" for name in _PROCESS_TAGS if name in device.tags)


def with_several(sweeps: Sequence[Sweep], condition: str, held: Sequence[str], what: str) -> list[Sweep]:
    """The transfer curves of each device that has them at two or more levels of one condition."""
    chosen = []
    for own in finfit.group_by_device(transfer_sweeps(sweeps)):
        known = [sweep for sweep in own if condition in sweep.conditions or condition == "v_b"]
        for group in finfit.group_sweeps(known, *held):
            chosen += group if len(finfit.group_sweeps(group, condition)) > 1 else []
    if not chosen:
        raise finfit.NotApplicable(f"it needs transfer curves of one device at two or more {what}")
    return chosen


def survey(sweeps: Sequence[Sweep], needed: Mapping[str, Results]) -> Survey:
    """The `transfer` results of these sweeps' devices."""
    devices = {sweep.device.name: sweep.device for sweep in sweeps}
    own = [result for result in needed["transfer"] if result.device.name in devices]
    lost = [(result.device, result.messages[0]) for result in own if result.status == "rejected"]
    fitted = {result.device.name for result in own}
    lost += [(device, "transfer gave no result for it.") for name, device in devices.items() if name not in fitted]
    return Survey([result for result in own if result.status != "rejected"], lost)


def threshold_key(results: Sequence[Result], settings: Settings) -> str:
    return settings["threshold"] or max(("v_th_gm", "v_th_cc"), key=lambda key: len(having(results, key)))


def having(results: Sequence[Result], key: str) -> list[Result]:
    return [result for result in results if result[key].value is not None]


def column(results: Sequence[Result], key: str) -> tuple[Array, Array]:
    """One figure's values and uncertainties; an unknown one is 0."""
    return np.array([float(r[key]) for r in results]), np.array([r[key].uncertainty or 0.0 for r in results])


def lacking(results: Sequence[Result], key: str) -> list[Flag]:
    names = list(dict.fromkeys(result.device.name for result in results if result[key].value is None))
    return [Flag.note("devices_left_out", f"Left out, with no {key}: {', '.join(names)}.")] if names else []


def threshold_note(key: str) -> Flag:
    return Flag.note("definition", f"The threshold is {key}.")
