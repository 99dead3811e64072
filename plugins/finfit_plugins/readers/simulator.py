"""What the files of device simulators have in common."""

from dataclasses import replace

import numpy as np

import finfit
from finfit_plugins.readers.table.questions import NOTHING_SWEPT
from finfit_plugins.readers.table.reader import TableReader
from finfit_plugins.readers.table.vocabulary import plain


class SimulatorReader(TableReader):
    def read(self, source: finfit.Source, options: finfit.ReadOptions) -> list[finfit.Sweep]:
        """Without the ramps by which the simulator reaches its biases."""
        sweeps = super().read(source, options)
        last = sweeps[-1]
        kept = [
            sweep
            for sweep in sweeps
            if sweep.swept == last.swept
            or (len(sweep) >= len(last) and np.any(sweep.conditions.get("v_d", 1)) and sweep.conditions.get("v_g", 1))
        ]
        if len(kept) == len(sweeps):
            return sweeps
        note = f"Bias ramps passed over: {len(sweeps) - len(kept)}."
        return [replace(sweep, notes=(*sweep.notes, note)) for sweep in kept]

    def preview(self, source: finfit.Source, options: finfit.ReadOptions) -> finfit.Preview | None:
        """A project's folder also holds the first solution of each run, at one bias."""
        preview = super().preview(source, options)
        return replace(preview, is_foreign=True) if preview and preview.question == NOTHING_SWEPT else preview


def one_of_each(supplied: dict[str, finfit.Array], meanings: dict[str, str]) -> dict[str, str]:
    """Of two gates, the one that is swept is the gate, and one that is held is a back gate."""
    gates = sorted(
        (name for name in supplied if meanings.get(plain(name)) == "v_g"), key=lambda n: -np.ptp(supplied[n])
    )
    for name in gates[1:]:
        is_back = "v_b" not in meanings.values() and not np.allclose(supplied[name], supplied[gates[0]])
        meanings[plain(name)] = "v_b" if is_back else "ignore"
    return meanings
