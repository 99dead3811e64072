"""One scalable model card for a lot: select, fit, judge, draw."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from functools import partial

import finfit
from finfit import Finding, Settings, Sweep, Value
from finfit_plugins.compact import lot as lots
from finfit_plugins.compact import osdi, verdict
from finfit_plugins.compact.bsim4 import BSIM4
from finfit_plugins.compact.bsim_cmg import BSIM_CMG
from finfit_plugins.compact.declarations import OUTPUTS, SETTINGS
from finfit_plugins.compact.family import Family
from finfit_plugins.compact.judging import Comparison
from finfit_plugins.compact.lot import Specimen
from finfit_plugins.compact.plots import device_plots, error_plots
from finfit_plugins.compact.simulator import LiveCard
from finfit_plugins.compact.soundness import faults
from finfit_plugins.compact.sources import compiled
from finfit_plugins.compact.stages import Extraction
from finfit_plugins.compact.wishes import search_space, starting_card
from finfit_plugins.shared.model_card import CARD_TAG, MODEL_TAG, VERSION_TAG, card_numbers, card_text
from finfit_plugins.shared.samples import sample_folder
from finfit_plugins.shared.transistor.behaviour import missing_curves, not_a_transistor
from finfit_plugins.shared.transistor.transfer_curves import SATURATED


class CardFit(finfit.Extractor):
    family: Family
    sizes: tuple[str, ...]
    settings = SETTINGS
    outputs = OUTPUTS
    across_devices = True
    in_all = False
    separate_by = ("stress_time", "recovery_time", "v_stress", "dose")

    def version(self) -> str:
        raise NotImplementedError

    def select(self, sweeps: Sequence[Sweep], settings: Settings) -> Sequence[Sweep]:
        currents = [sweep for sweep in sweeps if lots.is_current(sweep)]
        if not currents:
            raise missing_curves(sweeps, "transfer or output curves")
        if all(self._unsized(sweep.device) for sweep in currents):
            raise finfit.NotApplicable(self._unsized(currents[0].device))
        return [s for s in sweeps if lots.is_current(s) or (lots.is_capacitance(s) and not self._unsized(s.device))]

    def _unsized(self, device: finfit.Device) -> str:
        lacking = [name for name in self.sizes if not getattr(device, name)]
        return f"it needs the device's {' and '.join(lacking)}, as in --device {lacking[0]}=30nm" if lacking else ""

    def extract(self, sweeps: Sequence[Sweep], settings: Settings) -> Iterator[Finding]:
        module = osdi.load(compiled(self.family.file()))
        everything = lots.specimens(sweeps, settings["floor"])
        unfit = {one: reason for one in everything if (reason := self._unfit(one))}
        usable = [one for one in everything if one not in unfit]
        only_tested, unmatched = _left_out(usable, settings["leave_out"])
        flags = list(verdict.lot_flags(len({one.device for one in unfit}), unmatched))
        # The fin's height and its gates are parameters of a BSIM-CMG card, so each such shape needs its own.
        shapes: dict[str, list[Specimen]] = {}
        for one in usable:
            shapes.setdefault(_shape(one.device) if "height" in self.sizes else "", []).append(one)
        for shape, lot in shapes.items():
            name = f"{lot[0].device.polarity or 'n'} card" + f", {shape}" * (len(shapes) > 1)
            if any(one.currents for one in lot if one not in only_tested):
                yield from self._card(module, name, lot, only_tested & set(lot), flags, settings)
            else:
                unfit |= dict.fromkeys(
                    lot, "No drain current is left to fit its card to; check leave_out and the sizes."
                )
        for one, reason in unfit.items():
            yield Finding(rejected=reason, device=one.device, sweeps=one.sweeps)

    def _unfit(self, one: Specimen) -> str:
        """Why the device cannot be part of the card, or ""."""
        if unsized := self._unsized(one.device):
            return f"It is left out of the card: {unsized}."
        if one.currents:
            return not_a_transistor(one.currents)
        rising = all(s["c"][s.x.argmax()] > max(1.2 * s["c"].min(), 0) for s in one.capacitances)
        return "" if rising else "Its capacitance does not rise as the gate turns it on, so it is no transistor's C_gg."

    def _card(
        self,
        module: osdi.Module,
        name: str,
        lot: Sequence[Specimen],
        only_tested: set[Specimen],
        said: Sequence[finfit.Flag],
        settings: Settings,
    ) -> Iterator[Finding]:
        family, fitted = self.family, [one for one in lot if one not in only_tested]
        nominal = lots.nominal_temperature(fitted)
        start = starting_card(settings["start_card"], module, lot[0].device.sign)
        space = search_space(family, module, fitted, nominal, start, settings)
        held_back = lots.sizes_to_hold_back(fitted) if settings["cross_validate"] and not only_tested else set()
        first = [one for one in fitted if one.size not in held_back]
        extraction = Extraction(space, LiveCard(module, space.fixed), nominal, fitted, settings["starts"])
        found = extraction.from_card(first) if start.values else extraction.from_nothing(first)
        tested = []
        if held_back and not found.refusal:
            card = LiveCard(module, space.card(found.x))
            tested = [Comparison.of(card, family, one) for one in lot if one.size in held_back]
            found = extraction.with_all_sizes(fitted, found.x)
        devices = list(dict.fromkeys(one.device for one in fitted))
        whole, sweeps = finfit.shared_facts(devices, name), [sweep for one in lot for sweep in one.sweeps]
        if found.refusal:
            reason = f"No card was found, since {found.refusal}; check the sizes, and what is fixed."
            yield Finding(rejected=reason, device=whole, sweeps=sweeps)
            return
        found = extraction.mended(found)

        # All that follows is judged on the card as it is written.
        text = card_text({key: value for key, value in space.card(found.x).items() if value or key not in space.terms})
        card = LiveCard(module, card_numbers(text))
        comparisons = {one: Comparison.of(card, family, one) for one in lot}
        own = [comparisons[one] for one in fitted]
        tested += [comparisons[one] for one in lot if one in only_tested]
        saturates = any(sweep["v_d"].max() > SATURATED for one in fitted for sweep in one.currents)
        flags = [
            *verdict.card_flags(own, tested, *faults(card, family, fitted)),
            *verdict.coverage_flags(lots.features(fitted), saturates, start, self.version()),
            *said,
        ]
        yield Finding(
            {
                **verdict.summary(own),
                **verdict.summary(tested, "_left_out"),
                "devices": len(devices),
                "sizes_left_out": len({one.specimen.size for one in tested}),
                "free_parameters": len(found.determined),
                **_ranges(fitted, "height" in self.sizes),
            },
            flags=flags,
            sweeps=sweeps,
            device=replace(
                whole, tags={**whole.tags, CARD_TAG: text, MODEL_TAG: module.name, VERSION_TAG: self.version()}
            ),
            plots=partial(error_plots, own, tested),
        )
        for one, comparison in comparisons.items():
            yield Finding(
                {
                    **{key: verdict.error_value(error) for key, error in comparison.errors.items()},
                    **comparison.figures(),
                },
                flags=list(verdict.device_flags(comparison, one in only_tested)),
                device=one.device,
                sweeps=one.sweeps,
                plots=partial(device_plots, comparison),
            )


def _shape(device: finfit.Device) -> str:
    return f"H = {finfit.format_number(float(f'{device.height or 0:.3g}'), 'm')}" + ", two gates" * (device.gates == 2)


def _left_out(lot: Sequence[Specimen], wish: str) -> tuple[set[Specimen], list[str]]:
    """The specimens that the user named, and the names that match none."""
    patterns = filter(None, map(str.strip, wish.split(",")))
    matches = {pattern: [one for one in lot if fnmatchcase(one.device.name, pattern)] for pattern in patterns}
    return {one for found in matches.values() for one in found}, [name for name, found in matches.items() if not found]


def _ranges(lot: Sequence[Specimen], with_fins: bool) -> dict[str, Value]:
    working = [one for one in lot if one.currents]
    columns: dict[str, Sequence[float]] = {
        "length": [one.length for one in working],
        "width": [one.width if with_fins else BSIM4.size(one.device)["w"] for one in working],
        "fins": [one.size[2] for one in working if with_fins],
        "temperature": [one.temperature for one in working],
    }
    return {
        f"{name}_{end.__name__}": Value(end(sizes)) for name, sizes in columns.items() if sizes for end in (min, max)
    }


class Bsim4(CardFit):
    """One BSIM4 card for planar transistors of all sizes, with no start values. It takes up to a minute or two.

    It fits transfer and output curves, and body bias, C_gg and temperature where the data has them. The card is
    judged on every device, and on sizes that it has not seen. Export the results as SPICE to get it.
    """

    name, title = "bsim4", "BSIM4 model card"
    family, sizes = BSIM4, ("length", "width")
    sample = finfit.Sample(
        "Planar transistors for a model card (generated)",
        sample_folder("card_planar"),
        "Transfer and output curves of n transistors at four lengths, two widths and two body biases.",
        {"starts": 1},
    )

    def version(self) -> str:
        return "4.8.3"


class BsimCmg(CardFit):
    """One BSIM-CMG card for FinFETs of all lengths and fin widths, with no start values. It takes up to a minute.

    It fits transfer and output curves, and body bias, C_gg and temperature where the data has them. The card is
    judged on every device, and on sizes that it has not seen. Export the results as SPICE to get it.
    """

    name, title = "bsim_cmg", "BSIM-CMG model card"
    family, sizes = BSIM_CMG, ("length", "width", "height")
    sample = finfit.Sample(
        "FinFETs for a model card (generated)",
        sample_folder("card_fins"),
        "Transfer, output and C_gg curves of n FinFETs at four lengths and two fin widths.",
        {"starts": 1},
    )

    def version(self) -> str:
        """As the source's heading states it. A compiled file does not say."""
        source = self.family.file()
        heading = source.read_bytes()[:4000].decode(errors="replace") if source.suffix != ".osdi" else ""
        stated = re.search(r"BSIM-?CMG\s+(\d+\.\d+(?:\.\d+)?)", heading)
        return stated[1] if stated else "unknown"
