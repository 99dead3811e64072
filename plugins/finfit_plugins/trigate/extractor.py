"""`trigate_fit`: which devices it takes, and what it says about them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

import finfit
from finfit import Device, Finding, Flag, Quantity, Result, Results, Settings, Sweep
from finfit_plugins.shared.samples import sample_folder
from finfit_plugins.shared.some_of import some_of
from finfit_plugins.shared.transistor.behaviour import missing_curves
from finfit_plugins.trigate import declarations, lot, readings, report
from finfit_plugins.trigate.figures import range_flags
from finfit_plugins.trigate.fin import Fin
from finfit_plugins.trigate.fit_plots import device_plots, lot_plots
from finfit_plugins.trigate.lot import Lot
from finfit_plugins.trigate.model import Trigate
from finfit_plugins.trigate.readings import Measured
from finfit_plugins.trigate.subthreshold import Subthreshold, fin_curves, not_a_thin_fin


class TrigateFit(finfit.Extractor):
    """Fits the tri-gate model to the subthreshold curves of a set of thin fins, or to a table of V_th, swing and
    DIBL against size.

    It finds the work function, and the dielectric thickness and doping unless they are stated. Give any other
    parameter a start to free it. The first result is the shared one; the others are each device's measured figures.
    """

    name = "trigate_fit"
    title = "Tri-gate model across devices"
    equation = declarations.EQUATION
    across_devices = True
    headlines = ("work_function", "t_dielectric", "v_th", "swing", "dibl")
    leads = 20
    per_device = Subthreshold()
    model = Trigate()
    sample = finfit.Sample(
        "Tri-gate fins (generated)",
        sample_folder("trigate_fins"),
        "Nine high-k fins, in three lengths and three widths, with one gate metal.",
    )
    parameters = lot.PARAMETERS
    settings = lot.SETTINGS
    columns = (
        *(Quantity(name, "m", finfit.quantity(name).label) for name in readings.SIZES),
        *(declarations.V_TH, declarations.SWING, declarations.DIBL),
    )
    outputs = (
        Quantity("v_g_misfit", "V", "Misfit in V_G", about="The RMS distance between measured and modelled curves."),
        Quantity("swing_misfit", "mV/dec", "Misfit in swing", about="The RMS of measured less modelled swing."),
        Quantity("devices", "", "Devices", about="How many were fitted."),
        *declarations.FIGURES,
    )

    def keep(self, sweeps: Sequence[Sweep]) -> Sequence[Sweep]:
        return [*(curve.outline() for curve in fin_curves(sweeps)), *filter(readings.is_table, sweeps)]

    def select(self, sweeps: Sequence[Sweep], settings: Settings) -> Sequence[Sweep]:
        others = [sweep for sweep in sweeps if "i_d" in sweep.data and not_a_thin_fin(sweep.device)]
        # A table beside curves is most likely a summary of them. Other transistors come along to be named as left out.
        if curves := fin_curves(sweeps):
            return [*curves, *others]
        tables = [sweep for sweep in sweeps if readings.is_table(sweep)]
        faults = [not_a_thin_fin(device) for table in tables for device in readings.row_devices(table)]
        if not all(faults):
            return tables
        if faults or others:
            raise finfit.NotApplicable(faults[0] if faults else not_a_thin_fin(others[0].device))
        raise missing_curves(sweeps, "transfer curves of fins, or a table of v_th or swing against size")

    def extract(self, sweeps: Sequence[Sweep], settings: Settings, results: Mapping[str, Results]) -> Iterator[Finding]:
        if not readings.is_table(sweeps[0]) and (fault := not_a_thin_fin(sweeps[0].device)):
            raise finfit.NotApplicable(fault)
        devices, left_out = _read(sweeps, settings, results[Subthreshold.name])
        if not devices:
            raise finfit.Rejected(next(iter(left_out)))
        fitted = Lot(devices, settings, sweeps[0].conditions)
        fit, estimates = fitted.fit()
        known = {one.device: fitted.model_values(one.device, fit.values) for one in devices}
        outside = {device: list(range_flags(Fin.of(values), values)) for device, values in known.items()}
        names_by_flag: dict[Flag, list[str]] = {}
        for device, flags in outside.items():
            for flag in flags:
                names_by_flag.setdefault(flag, []).append(device.name)
        yield Finding(
            {**report.parameter_values(estimates, list(known.values())), **report.misfits(fitted, fit)},
            fit=fit,
            flags=[
                *report.doubts(fitted, fit, estimates),
                *(replace(flag, text=f"{some_of(names, 4)}: {flag.text}") for flag, names in names_by_flag.items()),
                *(Flag.note("devices_left_out", f"Left out {some_of(n, 4)}: {why}") for why, n in left_out.items()),
                *report.table_note(fitted),
            ],
            sweeps=list(dict.fromkeys(sweep for one in devices for sweep in one.sweeps)),
            plots=partial(lot_plots, fitted, fit.values),
        )
        for one in devices:
            yield Finding(
                one.figures,
                flags=[*outside[one.device], report.definition(one, settings), *one.flags],
                sweeps=one.sweeps,
                device=one.device,
                plots=partial(device_plots, fitted, one, fit.values) if one.windows else None,
            )


def _read(
    sweeps: Sequence[Sweep], settings: Settings, results: Sequence[Result]
) -> tuple[list[Measured], dict[str, list[str]]]:
    """The usable devices, and the names of the others by reason."""
    devices, left_out = [], dict[str, list[str]]()
    for device, read in _readers(sweeps, settings, results):
        try:
            if fault := not_a_thin_fin(device):
                raise finfit.Rejected(f"{fault}.")
            devices.append(read(readings.with_stated_gates(device, settings)))
        except finfit.Rejected as error:
            left_out.setdefault(str(error), []).append(device.name)
    return devices, left_out


def _readers(
    sweeps: Sequence[Sweep], settings: Settings, results: Sequence[Result]
) -> Iterator[tuple[Device, Callable[[Device], Measured]]]:
    by_device: dict[str, list[Result]] = {}
    for result in results:
        by_device.setdefault(result.device.name, []).append(result)
    if not readings.is_table(sweeps[0]):
        for group in finfit.group_by_device(sweeps):
            device = group[0].device
            yield device, partial(readings.from_results, sweeps=group, results=by_device.get(device.name, ()))
    for table in filter(readings.is_table, sweeps):
        for row, device in enumerate(readings.row_devices(table)):
            yield device, partial(readings.read_row, table=table, row=row, settings=settings)
