"""What only the whole folder shows: files of one device under different names, and the unit of bare sizes."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from finfit.reading.identity import Identity
from finfit.reading.join import Group
from finfit.reading.name_sizes import SIZES
from finfit.reading.plausible import IMPOSSIBLE

_WORD = re.compile(r"[^\W_]+(?:\.\d[^\W_]*)*")
# A word for how a sweep was set up, or for what it measures.
_SETUP = re.compile(
    r"v(?:[gdbs]s?|sd|th?|dd|sub|bg)?(?:min|max|lin|sat|lo|hi|low|high)?|lin(?:ear)?|sat(?:uration)?|(?:low?|hi|high)v[gdb]s?"
    r"|low|high|ot|tr|out|input|tran|trans|transfers|outputs|family|curves?|sweep|chars?|characteristics?"
    r"|i[dg]s?|isd|dc|ac|cgg",
    re.I,
)
_RUN = re.compile(r"(?:n|node|run|r|meas|test|scan|job|seq|no|curve|step)\d+|\d{6,}(?:t\d+)?", re.I)
_NAMES_A_DEVICE = re.compile(r"dev(?:ice)?|d|dut|die|chip|site|sample|wafer|lot|fet|tft|pad|row|col|module", re.I)
_AMOUNT = re.compile(r"(?<![^\W_])(?<!\.)(?:m(?=\d+[.p]\d))?(\d+(?:[.p]\d+)?) ?(m?[Vv])?(?![^\W_]|\.\d)")
# EasyEXPERT counts its runs in front of the date: `IdVg [dut(7) ; 12_4_2022 8_43_19 AM]`.
_DATE = re.compile(
    r"\(\d+\)(?=[^\[\]]*\d_\d\d_\d\d(?: [AP]M)?\])"
    r"|(?<!\d)(?:\d{4}[-_.]\d\d[-_.]\d\d|\d\d?[-_.]\d\d?[-_.]20\d\d)"
    r"(?:[-_ T]+\d\d?[-_.:h]\d\d(?:[-_.:m]\d\d)?(?: ?[AP]M)?)?(?!\d)"
)


class Joined(NamedTuple):
    """The devices, the positions of those that were joined by a guess, and names that might have been."""

    groups: list[Group]
    guessed: set[int]
    kept_apart: list[str]


def join_complementary(groups: Sequence[Group]) -> Joined:
    """Joins devices whose names differ by a set-up or a run number, if no sweep of theirs repeats another's."""
    current: list[Group | None] = list(groups)
    guessed, apart = set(), []
    # Devices that were all measured alike are repeats, whatever their names.
    kinds: dict[tuple[Any, ...], set[frozenset[int]]] = defaultdict(set)
    for one in groups:
        kinds[one[0], one[2][0].signature].add(frozenset(_setups(one)))
    # Each round leaves more out of the names: set-ups, then run numbers, then a file's own bias.
    for numbers, biases in ((False, False), (True, False), (False, True)):
        if biases and not any(group and _less_bias(group) != group[1] for group in current):
            break
        alike: dict[tuple[Any, ...], list[int]] = defaultdict(list)
        for position, group in enumerate(current):
            if group and len(kinds[group[0], group[2][0].signature]) > 1 and (key := _key(group, numbers, biases)):
                alike[key].append(position)
        for key, positions in alike.items():
            members = [group for position in positions if (group := current[position])]
            if len(members) < 2 or (numbers and not _are_runs(members)):
                continue
            if _complementary(members):
                for position in positions[1:]:
                    current[position] = None
                files = [identity for _, _, own in members for identity in own]
                current[positions[0]] = key[0], key[1] or members[0][1], files
                guessed.add(positions[0])
            elif len({frozenset(_setups(group)) for group in members}) > 1 and numbers:
                apart += [name for _, name, _ in members]
    left = [(position, group) for position, group in enumerate(current) if group]
    return Joined([group for _, group in left], {at for at, (was, _) in enumerate(left) if was in guessed}, apart)


def _key(group: Group, numbers: bool, biases: bool) -> tuple[Any, ...] | None:
    folder, name, files = group
    first = files[0]
    if any(identity.joins_as is None or identity.joins_as != first.joins_as for identity in files):
        return None
    # A number that several files share is their device's.
    if numbers and len(files) > 1 and len({identity.name for identity in files}) == 1:
        return None
    has_size = any(first.signature[1:5])
    return folder, _without(_less_bias(group) if biases else name, numbers, has_size), first.signature, first.joins_as


def _less_bias(group: Group) -> str:
    """`a_0.5V` as `a`, if that is the bias of its curves."""
    _, name, (first, *others) = group
    if others or not first.bias:
        return name
    for number in reversed(list(_AMOUNT.finditer(name))):
        volts = float(number[1].replace("p", ".")) / (1000 if number[2] in ("mV", "mv") else 1)
        is_named = _NAMES_A_DEVICE.fullmatch("".join(_WORD.findall(name[: number.start()])[-1:]))
        if abs(volts - abs(first.bias)) < 1e-3 * volts and not is_named:
            return f"{name[: number.start()].rstrip('_ -')}{name[number.end() :]}"
    return name


def _without(name: str, numbers: bool, has_size: bool) -> str:
    """The name less its set-ups, and its run numbers too. With no size to go by, a plain number is a device's."""
    sizes = [match.span() for match in SIZES.finditer(name)] if has_size else []
    previous = ""

    def kept(word: re.Match[str]) -> str:
        nonlocal previous
        before, previous = previous, word[0]
        if any(start < word.end() and word.start() < stop for start, stop in sizes) or _NAMES_A_DEVICE.fullmatch(
            before
        ):
            return word[0]
        counts = numbers and (_RUN.fullmatch(word[0]) or (has_size and word[0].isdecimal()))
        return "" if counts or (len(word[0]) > 1 and _SETUP.fullmatch(word[0])) else word[0]

    rest = _WORD.sub(kept, _DATE.sub(lambda date: "_" * len(date[0]), name) if numbers else name)
    if rest == name:
        return name
    rest = re.sub(r"\[[_~ ;-]*\]", "", re.sub(r"\([_~ -]*\)", "", rest))
    return re.sub(r"([_~ ,@-])[_~ ,@-]+", r"\1", rest).strip("_~ ,@-")


def _are_runs(members: Sequence[Group]) -> bool:
    """One counter may differ, and dates. Where several numbers do, they are a place on the wafer."""
    numbers = [
        [n for n in _WORD.findall(_DATE.sub("", name)) if n.isdecimal() and len(n) < 6] for _, name, _ in members
    ]
    return len(set(map(len, numbers))) == 1 and sum(len(set(same)) > 1 for same in zip(*numbers, strict=True)) <= 1


def _setups(group: Group) -> set[int]:
    return {setup for identity in group[2] for setup in identity.setups}


def _complementary(members: Iterable[Group]) -> bool:
    """Two families may share a curve by chance; half of them is a repeat."""
    seen: set[int] = set()
    for setups in sorted(map(_setups, members), key=len, reverse=True):
        if 2 * len(setups & seen) >= len(setups):
            return False
        seen |= setups
    return True


def in_microns(identities: Iterable[Identity]) -> set[Identity]:
    """The files whose bare sizes are not in nanometres after all, going by their curves and by files named alike."""
    families: dict[tuple[str, str], list[Identity]] = defaultdict(list)
    for identity in identities:
        if identity.assumed.bare:
            sizes = [size[0].rstrip("_ x-") for size in SIZES.finditer(identity.name)]
            families[_masked(identity.folder), _masked("".join(sizes))].append(identity)
    found: set[Identity] = set()
    for family in families.values():
        votes = Counter(own.assumed.unit == "µm" or own.assumed.verdict == IMPOSSIBLE for own in family)
        # One broken-down device must not turn a whole lot.
        if votes[True] and 5 * votes[True] >= len(family):
            found.update(own for own in family if own.assumed.unit == "nm")
    return found


@lru_cache(maxsize=256)
def _masked(name: str) -> str:
    return re.sub(r"\d+(?:[p.,]\d+)?", "#", name)
