"""The four hooks. A plugin is a module that implements any of them, and names itself in the entry-point
group `finfit`:

    @finfit.hookimpl
    def finfit_models():
        return [MyModel()]

Each hook takes no arguments, is called once, and returns a list of instances or classes.
"""

from collections.abc import Iterable

import pluggy

from finfit.base.errors import FinfitError
from finfit.host.exporter import Exporter
from finfit.host.extractor import Extractor
from finfit.host.model import Model
from finfit.host.reader import Reader

PLUGIN_API = 2

hookspec = pluggy.HookspecMarker("finfit")
hookimpl = pluggy.HookimplMarker("finfit")


@hookspec
def finfit_models() -> Iterable[Model]:
    """Forward equations. Each can be fitted, predicted and explored under its name."""
    return ()


@hookspec
def finfit_extractors() -> Iterable[Extractor]:
    """Procedures from sweeps to results. One that shares a Model's name takes over fitting it."""
    return ()


@hookspec
def finfit_readers() -> Iterable[Reader]:
    """File formats to read, chosen by content."""
    return ()


@hookspec
def finfit_exporters() -> Iterable[Exporter]:
    """File formats to write results in, chosen by extension."""
    return ()


def require_api(version: int) -> None:
    """Call this first in a plugin, so that an older finfit says "upgrade" and not "no such attribute"."""
    if version > PLUGIN_API:
        raise FinfitError(f"it needs plugin API {version}, and this finfit has {PLUGIN_API}; upgrade finfit")
