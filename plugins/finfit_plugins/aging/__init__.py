"""Aging: trapped charge from stressed transfer curves, and its growth with time, voltage and temperature."""

import finfit
from finfit_plugins.aging.bti.extractor import BtiFit
from finfit_plugins.aging.bti.model import Bti
from finfit_plugins.aging.trapped_charge.extractor import TrappedChargeFit
from finfit_plugins.aging.trapped_charge.model import TrappedCharge


@finfit.hookimpl
def finfit_models() -> list[finfit.Model]:
    return [TrappedCharge(), Bti()]


@finfit.hookimpl
def finfit_extractors() -> list[finfit.Extractor]:
    return [TrappedChargeFit(), BtiFit()]
