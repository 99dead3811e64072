"""The .log files of Silvaco ATLAS and Victory Device."""

import re

import numpy as np

import finfit
from finfit_plugins.readers.simulator import SimulatorReader, one_of_each
from finfit_plugins.readers.table.blocks import Table
from finfit_plugins.readers.table.floats import read_floats
from finfit_plugins.readers.table.sheets import Sheet
from finfit_plugins.readers.table.vocabulary import plain
from finfit_plugins.readers.table.words import terminal_of, words_of

# Each electrode has three columns, whose codes count up from these: the applied voltage, the voltage behind
# any contact resistance, and the current.
_CODES = (2, 601, 20)


class AtlasReader(SimulatorReader):
    """DC sweeps. A line `f` names the electrodes, a line `p` has a code for each column, and each `d` is a point."""

    name = "atlas"
    title = "Silvaco ATLAS .log"

    def detect(self, source: finfit.Source) -> float:
        is_structure = source.name.lower().endswith(".str")  # It opens in the same way.
        return float(not is_structure and bool(re.match(r"(?i)\s*v (?:atlas|victory ?d)", source.text[:200])))

    def tables(self, source: finfit.Source) -> list[Table]:
        text = source.text
        named, coded = (re.search(rf"(?m)^{key} +\d+ +(.*)", text) for key in "fp")
        if not named or not coded:
            raise finfit.ReadError(
                "the ATLAS log lists no electrodes or columns; if TonyPlot opens it, export it as CSV"
            )
        codes, rows = coded[1].split(), re.findall(r"(?m)^d +(.*)", text)
        numbers = read_floats(" ".join(rows))
        if not rows or len(numbers) != len(rows) * len(codes):
            raise finfit.ReadError("the ATLAS log is cut short: it holds no points, or one that is not whole")
        columns = dict(zip(codes, numbers.reshape(len(rows), -1).T, strict=True))
        supplied, meanings = {}, {}
        for number, electrode in enumerate(re.findall(r'"([^"]*)"', named[1])):
            applied, _, current = (str(first + number) for first in _CODES)
            for code, kind, name in ((applied, "v", f"{electrode} Voltage"), (current, "i", f"{electrode} Current")):
                if code in columns:
                    supplied[name] = columns[code]
                    if terminal := terminal_of(words_of(electrode)):
                        meanings[plain(name)] = f"{kind}_{terminal}"
        table = Table(Sheet("", (), list), [], [], supplied=supplied, meanings=one_of_each(supplied, meanings))
        if others := len(codes) - len(_CODES) * len(re.findall(r'"[^"]*"', named[1])):
            _check_is_dc(table)
            table.notes = (f"{others} further columns of the log, such as those of an AC analysis, were not read.",)
        return [table]


def _check_is_dc(table: Table) -> None:
    drains = [values for name, values in table.supplied.items() if table.meanings.get(plain(name)) == "v_d"]
    if not any(map(np.any, drains)):
        raise finfit.ReadError(
            "the ATLAS log drives no drain, and its other columns, such as capacitances, have only numbers for names; "
            "export it from TonyPlot as CSV"
        )
