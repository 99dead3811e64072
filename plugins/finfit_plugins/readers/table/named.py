"""What a file's name says of the measurement in it."""

import re
from collections.abc import Collection

OTHER = {"v_g": "v_d", "v_d": "v_g"}
# The current, then a word for "against" or a second quantity, then the swept voltage: IdVg, Id_vs_Vg, idgmvg.
_AGAINST = r"i_?(?:ds?|sd)[-_ ]?(?:(?:g[a-z]{1,2}|ig|vs|von|versus)[-_ ]?)?[vu]_?"
_NAMED_SWEEPS = {
    "v_g": rf"{_AGAINST}[tb]?g|vgs?[-_]?ids?|transfer|(?<![a-z])input(?![a-z])|gate[-_ ]?sweep",
    "v_d": rf"{_AGAINST}s?d|vds?[-_]?ids?|output|drain[-_ ]?sweep",
}
_NAMED_BIASES = {"v_g": r"(?<![a-z])v_?gs?[=_ ]?[-+mnp]?\d", "v_d": r"(?<![a-z])v_?ds?[=_ ]?[-+mnp]?\d"}
NAMED_TRACE = r"(?<![a-z])(?:time|transient)(?![a-z])"
NAMED_CV = r"(?<![a-z])(?:c[-_]?v|cggvg|moscap)(?![a-z])|\d ?[km]?hz"


def has_front_gate(stated: Collection[str], name: str) -> bool:
    """A back gate that is the only gate is the gate."""
    return "v_g" in stated or bool(re.search(r"(?i)(?<![a-z])v_?[tf]?g[sf]?[=_ ]?[-+mnp]?\d", name))


def named_sweep(name: str) -> str:
    """The voltage that the name says was swept, outright or by giving the other as a bias."""
    swept = {own for own, pattern in _NAMED_SWEEPS.items() if re.search(pattern, name)}
    swept = swept or {OTHER[own] for own, pattern in _NAMED_BIASES.items() if re.search(pattern, name)}
    return swept.pop() if len(swept) == 1 else ""
