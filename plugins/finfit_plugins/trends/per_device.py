"""What body effect and temperature coefficients share: one device's figures against one condition."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

import finfit
from finfit import Finding, Result, Settings, Sweep
from finfit_plugins.trends.survey import having, survey, threshold_key, threshold_note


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
            finding = Finding(rejected=f"Fewer than two curves give {key}; run transfer to see why.", flags=lost)
        else:
            finding = analyse(results, key)
            flags = [*finding.flags, threshold_note(key), *lost]
            for result in (result for result in results if result[key].value is None):
                level = finfit.describe_conditions({condition: result.conditions.get(condition, 0.0)})
                flags.append(finfit.Flag.note("devices_left_out", f"Left out, with no {key}: {level}."))
            finding = replace(finding, flags=flags)
        yield replace(finding, sweeps=own, device=own[0].device)
