"""Cards fitted with default settings, judged by ngspice on sizes that they have not seen, and their cost."""

import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

import finfit
from tests.benchmarks import card_checks as checks
from tests.benchmarks.harness import Figure

FIN = "l=21n tfin=6.5n nfin=2"


def fitted(method, sweeps, library=None):
    started = time.process_time()
    results = finfit.fit(method, [sweep for sweep in sweeps if not checks.is_left_out(sweep.device)])
    seconds = time.process_time() - started
    if library:
        results.export(library)
    return results, seconds


def left_out_errors(library, model, sweeps, floor):
    devices = finfit.group_by_device(sweep for sweep in sweeps if checks.is_left_out(sweep.device))
    found = [checks.errors(library, model, own, floor(own[0].device)) for own in devices]
    return {key: np.array([one[key] for one in found]) for key in found[0]}


def common(label, library, model, results, sweeps, seconds):
    def curves_of(result):
        kelvin = result.conditions["temperature"]
        return [s for s in sweeps if s.device == result.device and abs(s.conditions["temperature"] - kelvin) < 1]

    worst = max(checks.disagreement(library, model, result, curves_of(result)) for result in results[1:])
    yield Figure(f"{label}, ngspice against finfit above 1 nA", 100 * worst, "%", at_most=0.2)
    yield Figure(f"{label}, unsound", sum(flag.code == "card_unsound" for flag in results[0].flags), at_most=0)
    yield Figure(f"{label}, processor time", seconds, "s", at_most=120)


def planar(folder):
    sweeps, library = list(finfit.read(sorted(checks.IHP.glob("*300K.mdm")))), folder / "ihp.lib"
    results, seconds = fitted("bsim4", sweeps, library)
    found = left_out_errors(library, "bsim4_n", sweeps, lambda d: max(1e-10, 1e-11 * d.width / d.length))
    yield Figure("IHP, on error, median", np.median(found["on"]), "%", at_most=1.1)
    yield Figure("IHP, on error, worst", found["on"].max(), "%", at_most=3)
    yield Figure("IHP, subthreshold error, median", np.median(found["sub"]), "decades", at_most=0.18)
    yield Figure("IHP, subthreshold error, worst", found["sub"].max(), "decades")
    yield from common("IHP", library, "bsim4_n", results, sweeps, seconds)
    copies = [replace(s, device=replace(s.device, name=f"{s.device.name} {k}")) for k in range(3) for s in sweeps]
    yield Figure("IHP, time for three times the devices", fitted("bsim4", copies)[1] / seconds, "times", at_most=4)


def over_temperature(folder):
    sweeps, library = list(finfit.read(checks.IHP)), folder / "hot.lib"
    results, seconds = fitted("bsim4", sweeps, library)
    for kelvin in (233, 300, 343, 398):
        own = [result for result in results[1:] if abs(result.conditions["temperature"] - kelvin) < 2]
        for key, unit in (("error_on", "%"), ("error_sub", "decades")):
            yield Figure(f"IHP at {kelvin} K, {key}, median", np.median([float(result[key]) for result in own]), unit)
    yield from common("IHP over temperature", library, "bsim4_n", results, sweeps, seconds)


def finfets(folder):
    for polarity in "np":
        sweeps, library = list(finfit.read(checks.FINFETS / polarity)), folder / f"{polarity}.lib"
        results, seconds = fitted("bsim_cmg", sweeps, library)
        label, model = f"FinFETs {polarity}", f"bsim_cmg_{polarity}"
        found = left_out_errors(library, model, sweeps, lambda device: 1e-11)
        yield Figure(f"{label}, on error, worst", found["on"].max(), "%", at_most=0.5)
        yield Figure(f"{label}, subthreshold error, worst", found["sub"].max(), "decades", at_most=0.06)
        yield Figure(f"{label}, C_gg, worst point", found["c"].max(), "%", at_most=2)
        yield from common(label, library, model, results, sweeps, seconds)
    truth = [checks.FINFETS / f"truth_{polarity}.card" for polarity in "np"]
    true = checks.ring_period(folder, truth, f"N{{}} {{}} nfet {FIN}", f"N{{}} {{}} pfet {FIN}")
    own = checks.ring_period(folder, ["n.lib", "p.lib"], f"N{{}} {{}} bsim_cmg_n {FIN}", f"N{{}} {{}} bsim_cmg_p {FIN}")
    yield Figure("Ring oscillator, period against the true cards'", 100 * (own / true - 1), "%", -3, 3)


def run():
    with tempfile.TemporaryDirectory() as folder:
        yield from finfets(Path(folder))
        yield from planar(Path(folder))
        yield from over_temperature(Path(folder))
