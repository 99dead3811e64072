"""The Compare page's tables, of figures that the framework works out."""

from collections.abc import Sequence

import numpy as np

from finfit import Plot, Quantity, Trace
from finfit.comparing.groups import lot_against_lot, spread_of
from finfit_dashboard.compare.figures import Selection
from finfit_dashboard.compare.sheet import LENGTH, POLARITY, WIDTH, at_level
from finfit_dashboard.widgets.tables import Table
from finfit_dashboard.widgets.units import Unit, unit_for

_SIZES = (POLARITY, WIDTH, LENGTH)


def _add_levels(table: Table, chosen: Selection, key: str, levels: Sequence[object]) -> None:
    sheet = chosen.sheet
    if sheet.is_numeric(key):
        table.numbers(sheet.label(key), (v if isinstance(v, float) else None for v in levels), sheet.axes[key].unit, 6)
    else:
        table.text(sheet.label(key), levels)


def group_table(chosen: Selection) -> Table:
    table, groups, unit = Table(), chosen.groups(), Unit(chosen.scale.factor, chosen.scale.unit)
    if levels := chosen.levels():
        _add_levels(table, chosen, chosen.group, levels)
    spreads = [spread_of(rows["y"].to_numpy(), chosen.limits) for _, rows in groups]
    table.numbers("Results", (spread.devices for spread in spreads), digits=6)
    for label, name in (("Median", "median"), ("σ", "sigma"), ("Lowest", "lowest"), ("Highest", "highest")):
        table.numbers(label, (getattr(spread, name) for spread in spreads), unit)
    if chosen.limits != (None, None):
        table.numbers("Pass", (spread.devices - spread.failed for spread in spreads), digits=6)
        table.numbers("Fail", (spread.failed for spread in spreads), digits=6)
    return table


def lots_side_by_side(chosen: Selection, key: str, lots: Sequence[object]) -> tuple[Table, Plot]:
    sheet, table = chosen.sheet, Table()
    names = [sheet.level_name(key, lot) for lot in lots]
    sizes = [size for size in _SIZES if size in sheet.axes and size != key]

    def pairs(lot: object) -> list[tuple[tuple[object, ...], float]]:
        rows = at_level(chosen.points, key, lot)
        known = rows[sizes].astype(object).where(rows[sizes].notna(), None)
        return list(zip(map(tuple, known.to_numpy()), rows["y"], strict=True))

    found = lot_against_lot(*map(pairs, lots))
    for position, size in enumerate(sizes):
        _add_levels(table, chosen, size, [levels[position] for levels in found])
    unit = unit_for(chosen.axis.unit, chosen.points["y"].to_numpy())
    sides = [one.first for one in found.values()], [one.second for one in found.values()]
    means = [[np.mean(values) if values else np.nan for values in side] for side in sides]
    for side, name in enumerate(names):
        table.numbers(f"Mean of {name}", means[side], unit)
        table.numbers(f"Results in {name}", map(len, sides[side]), digits=6)
    errors = np.array([one.change.stderr for one in found.values()], dtype=float)
    table.numbers("Difference", (one.change.value for one in found.values()), unit)
    table.numbers("Its standard error", errors, unit, 2)
    x, y = np.array(means)
    both = np.isfinite(x + y)
    ends = [np.min([x[both], y[both]]), np.max([x[both], y[both]])] if both.any() else []
    axes = [Quantity(name, chosen.axis.unit, f"{chosen.axis.label}, {name}", log=chosen.axis.log) for name in names]
    traces = [Trace(x[both], y[both], "each size", error=errors[both]), Trace(ends, ends, "no difference", "guide")]
    return table, Plot("", axes[0], axes[1], traces)
