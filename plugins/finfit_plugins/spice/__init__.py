"""SPICE netlists of fitted and predicted models."""

import finfit
from finfit_plugins.spice.exporter import SpiceLibrary, SpiceNetlist


@finfit.hookimpl
def finfit_exporters() -> list[finfit.Exporter]:
    # The first exporter that has an extension writes it, so .lib goes to the library.
    return [SpiceLibrary(), SpiceNetlist()]
