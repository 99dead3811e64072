"""What only a set of devices, biases or temperatures can tell."""

import finfit
from finfit_plugins.trends.body_effect import BodyEffect
from finfit_plugins.trends.roll_off import RollOff
from finfit_plugins.trends.series_resistance import SeriesResistance
from finfit_plugins.trends.statistics import Statistics
from finfit_plugins.trends.temperature import TemperatureCoefficients


@finfit.hookimpl
def finfit_extractors() -> list[finfit.Extractor]:
    return [SeriesResistance(), RollOff(), BodyEffect(), TemperatureCoefficients(), Statistics()]
