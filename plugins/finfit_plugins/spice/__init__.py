"""SPICE netlists of fitted and predicted models."""

import finfit
from finfit_plugins.spice.exporter import SpiceNetlist


@finfit.hookimpl
def finfit_exporters() -> list[finfit.Exporter]:
    return [SpiceNetlist()]
