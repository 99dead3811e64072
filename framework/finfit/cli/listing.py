"""Results for people: a few in full, and many as a table with each caveat once."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from finfit.base.errors import UsageError
from finfit.cli.text import print_table, printable
from finfit.data.sweep import describe_conditions
from finfit.host.registry import default_registry
from finfit.results.flags import Flag
from finfit.results.result import Result

_MOST_IN_FULL = 3
_MOST_COLUMNS = 5


def print_result(result: Result) -> None:
    heading = (result.device.name, result.conditions_text, f"{result.method}: {result.status}")
    lines = ["  |  ".join(filter(None, heading))]
    width = max(map(len, result.values), default=0)
    for name, value in result.values.items():
        asides = [value.note] * bool(value.note and value.value is not None)
        asides += [value.budget_text] * (not value.budget.keys() <= {"noise"})
        lines.append(f"  {name.ljust(width)}  {value}{''.join(f'  ({aside})' for aside in asides)}")
    marks = [f"  - {'warning: ' * (f.level == 'warning' and f.code != 'rejected')}{f.text}" for f in result.all_flags]
    print(printable("\n".join([*lines, *dict.fromkeys(marks), ""])))


@dataclass
class _Caveat:
    example: Flag
    device: str
    count: int = 0
    alike: bool = True


@dataclass
class _Table:
    keys: Sequence[str]
    rows: list[tuple[str, dict[str, str], str, dict[str, str], str]] = field(default_factory=list)
    caveats: dict[tuple[str, str], _Caveat] = field(default_factory=dict)

    def add(self, result: Result) -> None:
        known = {name: str(value) for name, value in result.values.items() if value.value is not None}
        shown = {name: known[name] for name in self.keys if name in known} or dict(list(known.items())[:_MOST_COLUMNS])
        conditions = {
            name: describe_conditions({name: level}, result.units) for name, level in result.conditions.items()
        }
        codes = dict.fromkeys(flag.code for flag in result.all_flags if flag.level == "warning")
        why = result.messages[0] if result.status == "rejected" and result.messages else " ".join(codes)
        self.rows.append((result.device.name, conditions, result.status, shown, why))
        # Notes that share a code may be about different things, so they go by their first words too.
        kinds = {(f.code, f.level if f.level == "warning" else f.text[:24]): f for f in result.all_flags[::-1]}
        for kind, flag in reversed(kinds.items()):
            caveat = self.caveats.setdefault(kind, _Caveat(flag, result.device.name))
            caveat.count += 1
            caveat.alike &= caveat.example.text == flag.text

    def print(self, method: str) -> None:
        names = dict.fromkeys(name for row in self.rows for name in row[1])
        varying = [name for name in names if len({row[1].get(name) for row in self.rows}) > 1]
        common = ", ".join(text for name, text in self.rows[0][1].items() if name not in varying and name != "v_s")
        keys = list(dict.fromkeys(name for row in self.rows for name in row[3]))[: 2 * _MOST_COLUMNS]
        print(printable(f"{method}{' at ' * bool(common)}{common}"))
        print_table(
            ("device", *["conditions"] * bool(varying), "status", *keys, ""),
            (
                (
                    name,
                    *[", ".join(at[n] for n in varying if n in at)] * bool(varying),
                    status,
                    *(shown.get(k, "—") for k in keys),
                    why,
                )
                for name, at, status, shown, why in self.rows
            ),
        )
        for caveat in sorted(self.caveats.values(), key=lambda one: (one.example.level != "warning", -one.count)):
            flag, total = caveat.example, len(self.rows)
            if flag.code != "rejected" and (flag.level == "warning" or 2 * caveat.count > total):
                share = "all" if caveat.count == total else f"{caveat.count} of {total}"
                example = "" if caveat.alike and (caveat.count > 1 or total == 1) else f", such as {caveat.device}"
                print(printable(f"  - {flag.level} {flag.code} ({share}{example}): {flag.text}"))
        print()


class Listing:
    """With `detail`, every result is printed in full as it comes."""

    def __init__(self, detail: bool) -> None:
        self._detail, self._first, self._tables = detail, list[Result](), dict[str, _Table]()
        self._devices: set[str] = set()

    def add(self, result: Result) -> None:
        if self._detail:
            print_result(result)
            return
        if result.method not in self._tables:
            self._tables[result.method] = _Table(_main_keys(result))
        self._tables[result.method].add(result)
        if len(self._devices) <= _MOST_IN_FULL:
            self._devices.add(result.device.name)
            self._first.append(result)

    def finish(self) -> bool:
        """Whether there is more detail to be had."""
        in_full = len(self._devices) <= _MOST_IN_FULL and len(self._first) <= 10 * _MOST_IN_FULL
        for result in self._first if in_full else ():
            print_result(result)
        for method, table in () if in_full else self._tables.items():
            table.print(method)
        return not in_full


def _main_keys(result: Result) -> Sequence[str]:
    try:
        method = default_registry().method(result.method)
    except UsageError:  # A study may hold the results of a plugin that is gone.
        return ()
    return method.headlines or [parameter.name for parameter in method.parameters if parameter.vary][:_MOST_COLUMNS]
