"""Written cards in ngspice, and their errors by definitions that share no code with the product."""

import re
import subprocess
from pathlib import Path

import numpy as np

import finfit
from finfit_plugins.compact.sources import bsim_cmg_file, compiled
from tests.support import SHARED

IHP, FINFETS = SHARED / "measured" / "ihp" / "nmos", SHARED / "simulated" / "finfet_cmg"
# W and L in µm.
IHP_LEFT_OUT = {(10, 0.14), (10, 2), (5, 0.13), (5, 5), (2, 10), (0.6, 0.18), (0.6, 1.2), (0.3, 0.14), (0.3, 0.5)}
IHP_LEFT_OUT |= {(0.18, 0.15), (0.18, 10), (0.15, 0.14)}
# L and fin width in nm, and fins.
FINFETS_LEFT_OUT = {(18, 6.5, 3), (25, 6.5, 3), (70, 6.5, 3), (21, 8, 3), (45, 8, 3), (250, 8, 3), (21, 6.5, 2)}
FINFETS_LEFT_OUT |= {(21, 6.5, 8)}


def is_left_out(device):
    if device.height:
        return (round(device.length * 1e9), round(device.width * 1e9, 1), device.fins) in FINFETS_LEFT_OUT
    return (round(device.width * 1e6, 2), round(device.length * 1e6, 2)) in IHP_LEFT_OUT


def run_deck(folder, lines, commands, osdi=False, mode=""):
    """What ngspice prints for a circuit and its commands, in a compatibility mode if one is given."""
    folder = Path(folder)
    (folder / ".spiceinit").write_text("set num_threads=1\n" + f"set ngbehavior={mode}\n" * bool(mode))
    loading = [f"pre_osdi {compiled(bsim_cmg_file())}"] if osdi else []
    control = [".control", *loading, "set numdgt=9", *commands, "quit", ".endc"]
    (folder / "deck.cir").write_text("\n".join(["deck", *lines, *control, ".end", ""]))
    ran = subprocess.run(["ngspice", "-b", "deck.cir"], cwd=folder, capture_output=True, text=True, timeout=120)
    said = ran.stdout + ran.stderr
    assert ran.returncode == 0 and not re.search("error|fatal|unrecognized", said, re.IGNORECASE), said[:2000]
    return ran.stdout


def instance(name, nodes, model, device):
    if device.height:
        return f"N{name} {nodes} {model} l={device.length} tfin={device.width} nfin={device.fins or 1}"
    return f"M{name} {nodes} {model} l={device.length} w={device.width}"


def simulate(library, model, sweeps, mode=""):
    """ngspice's I_D, or C_gg, at every point of sweeps of one device, kind and temperature."""
    device, is_capacitance = sweeps[0].device, "c" in sweeps[0]
    columns = [np.concatenate([s[n] if n in s else 0 * s.x for s in sweeps]) for n in ("v_d", "v_g", "v_b")]
    lines = [f".include {library}", f".temp {sweeps[0].conditions['temperature'] - 273.15}"]
    lines += [".options gmin=1e-15 reltol=1e-5"]
    for k, (v_d, v_g, v_b) in enumerate(zip(*columns, strict=True)):
        lines += [f"Vd{k} d{k} 0 {v_d}", f"Vg{k} g{k} 0 {v_g} ac 1", f"Vb{k} b{k} 0 {v_b}"]
        lines += [instance(k, f"d{k} g{k} 0 b{k}", model, device)]
    wanted = "imag(i(vg{}))" if is_capacitance else "i(vd{})"
    commands = ["ac lin 1 1meg 1meg" if is_capacitance else "op"]
    commands += [f"print {wanted.format(k)}" for k in range(len(columns[0]))]
    printed = run_deck(Path(library).parent, lines, commands, bool(device.height), mode)
    values = -np.array(re.findall(r"^i\S+\) = (\S+)", printed, re.MULTILINE), float)
    return values / (2e6 * np.pi) if is_capacitance else values


def errors(library, model, sweeps, floor):
    """On error in %, subthreshold error in decades, and the largest C_gg error in %, of one device."""
    device, currents = sweeps[0].device, [sweep for sweep in sweeps if "i_d" in sweep]
    measured, v_d = (device.sign * column for column in finfit.join_columns(currents, "i_d", "v_d"))
    card = device.sign * simulate(library, model, currents)
    below = (v_d > 1e-3) & (measured > floor) & (measured < 1e-7 * device.effective_width / device.length)
    found = {
        "on": 100 * np.sqrt(np.mean((card - measured) ** 2)) / measured.max(),
        "sub": np.sqrt(np.mean(np.log10(np.abs(card[below]) / measured[below]) ** 2)),
    }
    if capacitances := [sweep for sweep in sweeps if "c" in sweep]:
        ratio = simulate(library, model, capacitances) / finfit.join_columns(capacitances, "c")[0]
        found["c"] = 100 * np.abs(ratio - 1).max()
    return found


def disagreement(library, model, result, sweeps, mode=""):
    """The largest relative difference above 1 nA between ngspice and the curves that finfit drew for a device."""
    worst = 0.0
    for title, swept in (("Transfer curves", "v_g"), ("Output curves", "v_d")):
        (plot,) = (plot for plot in result.plots if plot.title == title)
        own = np.concatenate([trace.y for trace in plot.traces if trace.role == "fit"])
        curves = [sweep.take(sweep.kept) for sweep in sweeps if sweep.swept == swept and "i_d" in sweep]
        theirs, large = simulate(library, model, curves, mode), np.abs(own) > 1e-9
        worst = max(worst, np.abs(theirs[large] / own[large] - 1).max())
    return worst


def ring_period(folder, includes, pull_down, pull_up, supply=0.7):
    """Of five inverters. `pull_down` and `pull_up` are instance lines, with {} for a name and for d, g and s."""
    lines = [*(f".include {path}" for path in includes), ".temp 25", f"Vdd vdd 0 {supply}", ".ic v(n0)=0"]
    for k in range(5):
        out, gate = f"n{(k + 1) % 5}", f"n{k}"
        lines += [pull_down.format(f"n{k}", f"{out} {gate} 0 0"), pull_up.format(f"p{k}", f"{out} {gate} vdd vdd")]
    measure = f"meas tran period trig v(n0) val={supply / 2} rise=2 targ v(n0) val={supply / 2} rise=3"
    return float(re.search(r"period\s*=\s*(\S+)", run_deck(folder, lines, ["tran 0.2p 300p", measure], True))[1])
