"""The warnings that a result inherits from those that it is built on."""

from collections.abc import Iterator, Mapping, Sequence

from finfit import Flag, Result
from finfit_plugins.shared.some_of import some_of


def passed_on(results: Sequence[Result], uses: Mapping[str, Sequence[str]]) -> Iterator[Flag]:
    """`uses` maps each value of theirs that was used to the values that rest on it. One flag for each code."""
    found: dict[str, tuple[Flag, dict[str, None], dict[str, None]]] = {}
    for result in results:
        for key, own in uses.items():
            for flag in result.warnings_on(key) if result[key].value is not None else ():
                _, names, values = found.setdefault(flag.code, (flag, {}, {}))
                names[result.device.name] = None
                values.update(dict.fromkeys(own))
    for code, (flag, names, values) in found.items():
        yield Flag(code, f"In the {results[0].method} fits of {some_of(names)}: {flag.text}", tuple(values))
