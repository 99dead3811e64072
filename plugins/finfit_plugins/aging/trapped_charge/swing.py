"""What the fresh swing says about the temperature and the channel's length, and how far each can move the charges.

Both steepen or flatten the curve as traps do, but about another potential than midgap. So an error in either moves
D_it, and moves N_ox by D_it's change times that potential.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import finfit
from finfit import Flag
from finfit_plugins.aging.common.stressed import Stressed
from finfit_plugins.shared.constants import CHARGE, PER_CM3, VACUUM_PERMITTIVITY
from finfit_plugins.shared.transistor.trap_stack import TrapStack, body_depth, is_fin

# The values that rest on how the shift is split between the two charges.
SPLIT = ("n_ox", "d_it", "delta_v_ox", "delta_v_it", "n_ox_midgap", "d_it_midgap")
# In volts from midgap: curves at different temperatures meet near half of silicon's gap at 0 K.
_PIVOT = 0.6
# In kelvin: how far a room that nobody records differs from one reading to the next.
_DRIFT = 2.0
# Phonon-limited mobility falls as T to this power.
_MOBILITY_POWER = 1.5
# Per share of the barrier that source and drain hold, from 2-D solves: the error of N_ox in volts times D_it, and
# that of D_it as a share of itself.
_SHORT = (0.3, 0.4)
# In natural lengths: how much of the channel source and drain take over below threshold, and a length beyond which
# that counts only if the fit shows it.
_ENDS, _LONG = 6.0, 50.0
# As shares of the swing, beyond which an engineer would act.
_TOO_STEEP, _TOO_SHORT, _UNRECORDED_HEAT, _UNEXPLAINED = 0.02, 0.05, 0.08, 0.13

Parts = dict[str, float]


@dataclass(frozen=True, eq=False)
class Swing:
    """Shares are of the fresh swing. `doping_stated` tells whether a planar body's part of it is known."""

    one: Stressed
    doping_stated: bool

    @cached_property
    def stack(self) -> TrapStack:
        fresh = self.one.shape.fresh
        return fresh.channel.stack(fresh.values)

    @property
    def recorded(self) -> bool:
        return "temperature" in self.one.shape.fresh.curve.sweep.conditions

    @property
    def temperature(self) -> float:
        return float(self.one.shape.fresh.channel.facts["temperature"])

    @cached_property
    def ideality(self) -> float:
        """The fresh swing over the thermal limit."""
        return self.stack.stretch + self.stack.depletion_ratio()

    @cached_property
    def _body_known(self) -> bool:
        return self.doping_stated or is_fin(self.one.shape.fresh.channel.facts)

    @cached_property
    def excess(self) -> float:
        """The share that the body does not explain: negative below the thermal limit, and 0 within its error."""
        error = self.one.shape.fresh.fit.estimates()["d_it_fresh"].uncertainty
        if not (error and self.one.shape.fresh.subthreshold):
            return 0.0
        explained = 1 + self.stack.depletion_ratio() * self._body_known
        over = min(self.ideality - 1, 0.0) or max(self.ideality - explained, 0.0)
        return over / self.ideality if abs(over) > 3 * error * self.stack.volts_per_charge else 0.0

    @cached_property
    def natural_lengths(self) -> float:
        """The gate's length over how far source and drain reach into the channel."""
        facts = self.one.shape.fresh.channel.facts
        silicon = facts["eps_si"] * VACUUM_PERMITTIVITY
        # A bulk is depleted over about one volt.
        depth = body_depth(facts) or math.sqrt(2 * silicon / (CHARGE * facts["doping"] * PER_CM3)) / 2
        return float((facts.get("length") or math.inf) / math.sqrt(depth * (silicon / self.stack.c_ox + depth / 2)))

    @property
    def _share_by_geometry(self) -> float:
        return round(1.5 / math.cosh(min(self.natural_lengths / 2, 50.0)), 4)

    @property
    def short(self) -> float:
        """The share of the barrier that source and drain hold, as far as the swing bears the geometry out."""
        return min(max(self.excess, 0.0), self._share_by_geometry)

    @property
    def _shortening(self) -> float:
        """The channel is shorter below threshold than above. This is how many volts that misplaces midgap by, and
        in 2-D solves also the share by which D_it is off."""
        belied = self._share_by_geometry > _TOO_SHORT / 5 and not self.short
        misfit = self.one.shape.terms or any(flag.code == "misfit" for flag in self.one.fit.flags)
        if belied or (self.natural_lengths > _LONG and not misfit):
            return 0.0
        return self.stack.v_t * min(_ENDS / self.natural_lengths, 1.0)

    @property
    def heat(self) -> float:
        """The share that may be an error of the temperature."""
        return self.excess - self.short

    def budgets(self) -> dict[str, Parts]:
        """By cause, how far each value may be off."""
        traps = abs(self.one.fit.values["d_it"])
        # Below the limit the temperature is off by that much at least. Above it, heat is one cause among several.
        wrong = traps * (-self.heat if self.heat < 0 else 0.0 if self.recorded else self.heat / 2)
        budgets = {
            "temperature": self._split(_PIVOT * wrong, wrong),
            "model": self._split(*(traps * (share * self.short + self._shortening) for share in _SHORT)),
        }
        if not self._body_known:
            budgets["doping"] = self._split(traps * self.stack.v_t * math.log(2), 0.0)
        if not self.recorded:
            budgets["drift"] = self._drift()
        return budgets

    def kelvins_like(self, d_it: float) -> float:
        """The change of temperature that would alter the swing as these traps do."""
        return self.temperature * d_it * self.stack.volts_per_charge / self.ideality

    def _split(self, n_ox: float, d_it: float) -> Parts:
        volts = n_ox * self.stack.volts_per_charge
        return dict(zip(SPLIT, (n_ox, d_it, volts, volts, n_ox, d_it), strict=True))

    def _drift(self) -> Parts:
        traps, share = _DRIFT / self.kelvins_like(1.0), _DRIFT / self.temperature
        beyond = max(_PIVOT - float(self.stack.surface_potential(self.stack.threshold())), 0.1)
        return {
            **self._split(_PIVOT * traps, traps),
            "delta_v_th": share * self.ideality * beyond,
            **dict.fromkeys(("mobility_loss", "delta_i_on"), _MOBILITY_POWER * share),
        }

    def flags(self) -> Iterator[Flag]:
        limit = 1e3 * math.log(10) * self.stack.v_t
        swing, kelvin = f"The fresh swing, {self.ideality * limit:.0f} mV/dec,", self.temperature
        implied, touched = f"{kelvin / (1 - self.heat):.0f} K", (*SPLIT, "d_it_fresh", "work_function")
        if self.heat < -_TOO_STEEP:
            text = (
                f"{swing} is below the thermal limit of {limit:.0f} mV/dec at {kelvin:g} K, so the curves were read at "
                f"{implied} or less; state the temperature of the reading, and not that of the stress."
            )
            yield Flag.warning("temperature", text, *touched)
        elif not self.recorded and self.heat > _UNRECORDED_HEAT:
            text = (
                f"{swing} is {self.ideality - 1:.0%} above the thermal limit at the assumed {kelvin:g} K, so the "
                f"curves may be as hot as {implied}, which would move both N_ox and D_it; state the temperature."
            )
            yield Flag.warning("temperature", text, *touched)
        elif self._body_known and self.heat > _UNEXPLAINED:
            text = (
                f"{swing} is {self.heat / (1 - self.heat):.0%} more than the body and the length explain at "
                f"{kelvin:g} K; unless fresh traps are the cause, a temperature of up to {implied} or a shorter "
                "channel moves N_ox and D_it, so check both."
            )
            yield Flag.warning("temperature", text, *touched)
        if not self.recorded:
            text = (
                f"The temperature is not recorded, so it is taken as {kelvin:g} K and the uncertainty allows for "
                f"{_DRIFT:g} K of drift between the curves; state it if it was controlled."
            )
            yield Flag.note("assumed_temperature", text, *SPLIT)
        if self.short > _TOO_SHORT:
            length = finfit.format_number(self.one.shape.fresh.channel.facts["length"], "m")
            text = (
                f"The channel is short: {length} is only {self.natural_lengths:.1f} natural lengths, and source and "
                f"drain hold about {self.short:.0%} of the barrier, so N_ox and D_it trade against each other; use a "
                "longer device to split them."
            )
            yield Flag.warning("short_channel", text, *touched)
