"""Transistor curves from ngspice, for tests that must not rest on finfit's own equations."""

import subprocess
import tempfile
from functools import cache
from pathlib import Path

import numpy as np

BSIM4 = "level=14 version=4.8 toxe=3n vth0=0.42 u0=0.035 rdsw=0 nfactor=1.2 eta0=0.01 dsub=0.05"
# A p device of another process.
BSIM4_P = "pmos level=14 version=4.8 toxe=4n vth0=-0.5 u0=0.01 rdsw=300 nfactor=1.5 dsub=0.05"


@cache
def drain_current(card, sweep, other, level, width=10e-6, length=1e-6, series=0.0):
    """The swept voltage and I_D. `sweep` is as ngspice takes it, such as "vg 0 1 0.1", and `other` stays at `level`.

    For a card that starts with "pmos" the sources are turned round, so that all numbers are as for an n device.
    """
    kind, gate, drain = ("", "0 g", "0 d") if card.startswith("pmos") else ("nmos ", "g 0", "d 0")
    half = max(series / 2, 1e-6)
    with tempfile.TemporaryDirectory() as folder:
        deck = f"""test device
.model device {kind}{card}
.options gmin=1e-20 abstol=1e-18 reltol=1e-7 temp=26.85 tnom=26.85
vg {gate} {level if other == "vg" else 0}
vd {drain} {level if other == "vd" else 0}
{f"rd d d1 {half}{chr(10)}rs s1 0 {half}" if series else f"vx d d1 0{chr(10)}vy s1 0 0"}
m1 d1 g s1 0 device w={width} l={length}
.control
set num_threads=1
dc {sweep}
wrdata out.txt -i(vd)
.endc
.end
"""
        Path(folder, "deck.cir").write_text(deck)
        subprocess.run(["ngspice", "-b", "deck.cir"], cwd=folder, capture_output=True, timeout=60, check=False)
        return np.loadtxt(Path(folder, "out.txt"), unpack=True)


def transfer(v_d, card=BSIM4, **device):
    """On a fine grid from -0.4 to 1.2 V, in steps of 1 mV."""
    return drain_current(card, "vg -0.4 1.2 0.001", "vd", v_d, **device)
