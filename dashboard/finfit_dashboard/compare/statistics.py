"""The Compare page's tables."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from finfit import Plot, Quantity, Trace, format_number
from finfit_dashboard.compare.figures import Selection
from finfit_dashboard.compare.sheet import LENGTH, WIDTH, at_level


def group_table(chosen: Selection) -> pd.DataFrame:
    unit, rows = chosen.axis.unit, []
    for name, group in chosen.groups():
        y = group["y"]
        row: dict[str, object] = {
            chosen.sheet.label(chosen.group) if chosen.group else "Group": name,
            "Results": len(y),
        }
        figures = {"Median": y.median(), "σ": y.std() if len(y) > 1 else None, "Lowest": y.min(), "Highest": y.max()}
        row |= {label: format_number(value, unit) for label, value in figures.items()}
        if chosen.limits != (None, None):
            failed = int(chosen.failing(group).sum())
            row |= {"Pass": len(y) - failed, "Fail": failed}
        rows.append(row)
    return pd.DataFrame(rows)


def near_a_limit(chosen: Selection) -> int:
    """How many results lie so near a limit that their verdict is within two standard errors of changing."""
    points = chosen.points
    near = [(points["y"] - limit).abs() < 2 * points["error"] for limit in chosen.limits if limit is not None]
    return int(np.any(near, axis=0).sum())


def lot_against_lot(chosen: Selection, key: str, lots: Sequence[object]) -> tuple[pd.DataFrame, Plot]:
    """Size by size, since lots that hold different sizes would else differ for that reason alone."""
    sheet, unit = chosen.sheet, chosen.axis.unit
    first, second = (sheet.level_name(key, lot) for lot in lots)
    sizes = [size for size in (WIDTH, LENGTH) if size in sheet.axes and size != key]
    rows, x, y, errors = [], [], [], []
    for levels, group in chosen.points.groupby(sizes, dropna=False) if sizes else [((), chosen.points)]:
        a, b = (at_level(group, key, lot)["y"] for lot in lots)
        if a.empty and b.empty:
            continue
        row = {sheet.label(s): sheet.level_name(s, v) if v == v else "—" for s, v in zip(sizes, levels, strict=True)}
        for name, values in ((f"Mean of {first}", a), (f"Mean of {second}", b)):
            row[name] = f"{format_number(values.mean(), unit)}  (n = {len(values)})" if len(values) else "—"
        row["Difference ± standard error"] = "—"
        if len(a) and len(b):
            # From the scatter between devices; one device per lot has none to tell.
            error = float(np.hypot(a.sem(), b.sem()))
            row["Difference ± standard error"] = format_number(b.mean() - a.mean(), unit, error if error > 0 else None)
            x.append(a.mean())
            y.append(b.mean())
            errors.append(error)
        rows.append(row)
    ends = [min(x + y), max(x + y)] if x else []
    axes = [Quantity(name, unit, f"{chosen.axis.label}, {name}", log=chosen.axis.log) for name in (first, second)]
    traces = [Trace(x, y, "each size", error=errors), Trace(ends, ends, "no difference", "guide")]
    return pd.DataFrame(rows), Plot("", axes[0], axes[1], traces)
