"""What body effect and temperature coefficients share: one device's figures against one condition."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

import finfit
from finfit import Array, Finding, Result, Settings, Sweep, Value
from finfit_plugins.shared.numerics.line import Line, fit_line
from finfit_plugins.trends.survey import caveats, having, survey, threshold_key


def each_device(
    sweeps: Sequence[Sweep],
    settings: Settings,
    needed: Mapping[str, finfit.Results],
    condition: str,
    analyse: Callable[[list[Result], str], Finding],
) -> Iterator[Finding]:
    """`analyse` gets a device's results in order of the condition, and the key of its threshold."""
    for own in finfit.group_by_device(sweeps):
        found = survey(own, needed)
        results = sorted(found.results, key=lambda result: result.conditions.get(condition, 0.0))
        key, lost = threshold_key(results, settings), found.left_out()
        if len(having(results, key)) < 2:
            finding = Finding(rejected=f"Fewer than two curves give {key}; run transfer to see why.", notes=lost)
        else:
            finding = analyse(results, key)
            notes = [f"The threshold is {key}.", *finding.notes, *lost]
            for result in results:
                if result[key].value is None:
                    level = finfit.describe_conditions({condition: result.conditions.get(condition, 0.0)})
                    notes.append(f"Left out, with no {key}: {level}.")
            finding = replace(finding, notes=notes, warnings=[*finding.warnings, *caveats(results)])
        yield replace(finding, sweeps=own, device=own[0].device)


def line_through(x: Array, y: Array, errors: Array) -> Line:
    """A line whose errors are the larger of what the points' scatter and what their own errors imply."""
    line = fit_line(x, y)
    slope, intercept = np.sqrt(np.polyfit(x, np.diag(errors), 1) ** 2 @ np.ones(len(x)))
    return replace(
        line,
        slope=Value(line.slope.value, max(line.slope.stderr or 0.0, slope)),
        intercept=Value(line.intercept.value, max(line.intercept.stderr or 0.0, intercept)),
    )


def times(value: Value, factor: float) -> Value:
    return Value(None if value.value is None else value.value * factor, value.stderr and value.stderr * abs(factor))
