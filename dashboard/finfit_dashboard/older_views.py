"""Studies of the first release kept some choices under keys that the pages no longer read."""

import re
from contextlib import suppress

from finfit import FinfitError, Study
from finfit.studies.study import contents_of

_LIMIT = re.compile(r"compare:\w+:limit:value:(\w+):as it is:(Lowest|Highest)")


def bring_up_to_date(study: Study) -> None:
    """Compare's method becomes that of all pages, and its limits become the study's."""
    view = contents_of(study).view
    if "compare:method" in view:
        view.setdefault("fit:method", view.pop("compare:method"))
    for key, match in [(key, match) for key in view if (match := _LIMIT.fullmatch(key)) and view[key]]:
        ends: list[object] = list(study.limits.get(match[1], (None, None)))
        ends[match[2] == "Highest"] = view[key]
        with suppress(FinfitError):
            study.set_limits({**study.limits, match[1]: ends})
            del view[key]
