"""`ok` means right: devices from ngspice with the faults of real ones, and the measured lots.

The truth must be within three uncertainties, or withheld, or under a warning that names the cause.
bench_trust and bench_calibration repeat this more widely.
"""

from itertools import product

import numpy as np
import pytest

import finfit
from tests.benchmarks import sound_devices as sound
from tests.benchmarks.faulty_devices import honest
from tests.plugins.transfer import curves
from tests.spice_devices import BSIM4, BSIM4_P, drain_current, transfer
from tests.support import SHARED, needs_ngspice, needs_shared, sweeps_from

CASES = SHARED / "cases"
SIZE = {"width": 10e-6, "length": 1e-6}
SERIES_CARD, LENGTHS = f"{BSIM4} lint=10n lpe0=0", (1e-7, 2e-7, 5e-7, 1e-6, 2e-6)
LEVEL_3 = "level=3 vto=0.45 uo=350 tox=3n theta=0.25 nfs=3e11 nsub=3e17 xj=50n ld=10n vmax=1e5"


def codes(result, level="warning"):
    return {flag.code for flag in result.flags if flag.level == level}


def noisy(current, seed, relative, absolute=0.0):
    shocks = np.random.default_rng(seed).standard_normal((2, len(current)))
    return current * (1 + relative * shocks[0]) + absolute * shocks[1]


def fit(method, sweeps, **settings):
    return finfit.fit(method, sweeps, settings, plots=False)[0]


def sign_of(card):
    return -1 if card.startswith("pmos") else 1


def level_1(ohms, seed, noise, spike=1.0, sign=1):
    gates, card = (0.8, 1.1, 1.4, 1.8), f"{'pmos ' * (sign < 0)}level=1 vto={sign * 0.5} kp=1e-4 lambda=0.05"
    v_d, i_d = np.concatenate([drain_current(card, "vd 0 1.8 0.05", "vg", v_g, series=ohms) for v_g in gates], axis=1)
    i_d = noisy(i_d, seed, noise)
    i_d[-10] *= spike
    columns = {"v_g": np.repeat(gates, len(v_d) // 4), "v_d": v_d, "i_d": i_d}
    polarity = "n" if sign > 0 else "p"
    return sweeps_from({name: sign * column for name, column in columns.items()}, **SIZE, polarity=polarity)


def humped(seed, noise, edge=0.0, lead=0.2, card=BSIM4, **options):
    """A transfer curve with an edge transistor of this share, which turns on `lead` volts before the channel."""
    v_g, i_d = transfer(0.05, card)
    rng = np.random.default_rng([seed, int(1e4 * noise)])
    i_d = i_d + edge * np.interp(v_g + lead, v_g, i_d)
    return sound.measured(i_d, rng, noise, v_d=0.05, sign=sign_of(card), **options)


def true_figures(card=BSIM4):
    return sound.exact_figures(*(transfer(v_d, card)[1] for v_d in sound.DRAINS))


def length_series(seed, noise, ohms, ballistic=0.0, card=SERIES_CARD, lengths=LENGTHS, v_d=0.05, **options):
    """With `ballistic`, the mobility is halved at that length."""
    options["sign"], mobility = sign_of(card), 0.035 if sign_of(card) > 0 else 0.01
    rng, sweeps = np.random.default_rng([seed, int(1e4 * noise)]), []
    for length in lengths:
        own = f"{card} u0={mobility / (1 + ballistic / length)}" if ballistic else card
        i_d = transfer(v_d, own, length=length, series=ohms)[1]
        sweeps += sound.measured(i_d, rng, noise, v_d=v_d, length=length, name=f"L{length}", **options)
    return sweeps


@needs_ngspice
@pytest.mark.parametrize("noise", [0.002, 0.01, 0.02])
def test_noise_and_a_spike_do_not_hide_series_resistance(noise):
    for seed in range(10):
        for ohms, spike in ((200, 1), (200, 2), (500, 1)):
            result = fit("square_law", level_1(ohms, seed, noise, spike))
            assert "series_resistance" in codes(result)
            assert honest(result, {"k_n": 1e-3, "v_th": 0.5}, "series_resistance")
            assert spike == 1 or any("point 28 of curve 4" in flag.text for flag in result.flags)


@needs_ngspice
def test_a_resistance_too_small_to_prove_is_mostly_covered():
    results = [fit("square_law", level_1(20, seed, 0.02, sign=-1)) for seed in range(100)]
    assert sum(honest(result, {"k_n": 1e-3, "v_th": -0.5}, "series_resistance") for result in results) >= 85


@needs_ngspice
def test_a_robust_loss_shrugs_off_a_spike():
    sweeps = level_1(0, 0, 0.002, spike=2)
    assert "outliers" in codes(fit("square_law", sweeps))
    robust = fit("square_law", sweeps, loss="robust")
    assert (robust.status, robust["k_n"].value) == ("ok", pytest.approx(1e-3, rel=3e-3))


@needs_ngspice
def test_data_that_follows_the_square_law_is_neither_warned_of_nor_padded():
    results = [fit("square_law", level_1(0, seed, 0.01)) for seed in range(200)]
    assert np.mean([result.status != "ok" for result in results]) <= 0.05
    for name, truth in (("v_th", 0.5), ("k_n", 1e-3), ("lambda_", 0.05)):
        values, errors = np.array([(result[name].value, result[name].uncertainty) for result in results]).T
        assert errors.mean() <= 1.5 * values.std()
        assert 0.6 <= np.mean(np.abs(values - truth) < errors) <= 0.8


@pytest.mark.parametrize("floor", [0.0, 1e-13])
def test_the_swing_s_uncertainty_holds_the_truth_at_low_noise(floor):
    results = [fit("transfer", curves.device(drains=[0.05], spoil=curves.noisy(k, 0.002, floor))) for k in range(100)]
    values, errors = np.array([(result["swing"].value, result["swing"].uncertainty) for result in results]).T
    assert np.mean([result.status != "ok" for result in results]) <= 0.05
    assert errors.mean() <= 1.5 * values.std()
    assert 0.6 <= np.mean(np.abs(values - curves.SWING) < errors) <= 0.8


@needs_ngspice
@pytest.mark.parametrize("floor", [1e-10, 1e-9, 5e-9])
def test_a_swing_that_touches_the_floor(floor):
    truth = {"swing": true_figures()["swing"]}
    assert all(honest(fit("transfer", humped(k, 0.01, floor=floor)), truth, "swing_at_floor") for k in range(15))


@pytest.mark.parametrize("lowest", [1e-11, 3e-11])
def test_a_floor_just_below_the_sweep_does_not_steepen_the_swing(lowest):
    i_d, rng = sound.charge_sheet(0.05), np.random.default_rng(0)
    options = {"step": 50, "floor": 1e-12, "start": sound.voltage_at(i_d, lowest), "v_d": 0.05}
    results = [fit("transfer", sound.measured(i_d, rng, 0.002, **options)) for _ in range(30)]
    assert sum(honest(result, {"swing": sound.steepest_swing(i_d)}) for result in results) >= 26


def test_jitter_of_the_gate_voltage_is_in_the_threshold_s_error_and_is_no_hump():
    rng, v_g = np.random.default_rng(0), np.linspace(-0.1, 1.2, 53)
    currents = (noisy(curves.current(v_g + rng.normal(0, 1e-3, len(v_g)), 0.05), k, 0.001) for k in range(40))
    results = [fit("transfer", sweeps_from({"v_g": v_g, "i_d": i_d}, v_d=0.05, **SIZE)) for i_d in currents]
    ratio, held = sound.scores(results, "v_th_cc", sound.voltage_at(curves.current(sound.V_G, 0.05)))
    assert 0.7 < ratio < 1.5 and held.mean() > 0.5 and sum(result.status != "ok" for result in results) <= 2


@pytest.mark.parametrize("place", [38, -1])
def test_a_small_spike_moves_no_figure(place):
    def spoil(i_d):
        i_d = noisy(i_d, 0, 0.002)
        i_d[place] *= 0.75
        return i_d

    spiked, clean = (fit("transfer", curves.device(spoil=own)) for own in (spoil, lambda i_d: i_d))
    assert honest(spiked, {name: clean[name].value for name in ("v_th_cc", "v_th_gm", "i_on")})
    assert spiked["v_th_cc"].uncertainty < 2e-4 and "outliers" in codes(spiked, "note")


@needs_ngspice
@pytest.mark.parametrize("step", [50, 100])
def test_the_error_between_points_is_covered_and_not_padded(step):
    truth = true_figures(BSIM4_P)
    sweeps = (humped(k, 0.002, card=BSIM4_P, step=step, start=-0.4 + 1e-3 * k) for k in range(0, step, step // 25))
    results = [fit("transfer", own) for own in sweeps]
    for name in ("v_th_cc", "v_th_d2"):
        misses, errors = np.array([(r[name].value + truth[name], r[name].uncertainty) for r in results]).T
        assert 0.6 < np.median(errors) / np.sqrt(np.mean(misses**2)) < 2, name


@needs_ngspice
def test_ekv_s_swing_covers_a_foot_that_a_long_sweep_outweighs():
    card = "level=14 version=4.8 toxe=13n vth0=0.8 u0=0.045 k1=0.8 ndep=1e17 nfactor=1.3 rdsw=1200 lpe0=0"
    both = {v_d: drain_current(card, "vg 0.1 5 0.05", "vd", v_d) for v_d in (0.1, 5.0)}
    sweeps = [s for v_d, (v_g, i_d) in both.items() for s in sweeps_from({"v_g": v_g, "i_d": i_d}, v_d=v_d, **SIZE)]
    assert honest(fit("ekv", sweeps), {"swing": 50 / np.diff(np.log10(both[0.1][1])).max()})


@needs_ngspice
def test_the_contact_resistance_of_thin_film_transistors_at_a_drain_bias_of_1_v():
    card, sweeps = "level=14 version=4.8 toxe=100n vth0=3 u0=0.001 cit=2e-3 k1=0.1 ndep=1e16 lpe0=0 dvt0=0 rdsw=0", []
    for k, length in enumerate((5e-6, 1e-5, 2e-5, 5e-5)):
        v_g, i_d = drain_current(card, "vg 0 20 0.25", "vd", 1.0, 2e-4, length, 5e3)
        columns = {"v_g": v_g, "i_d": noisy(i_d, k, 0.01, 1e-13)}
        sweeps += sweeps_from(columns, v_d=1.0, width=2e-4, length=length, name=f"L{length}", polarity="n")
    result = fit("series_resistance", sweeps)
    assert result["r_sd"].value == pytest.approx(5e3, abs=3 * result["r_sd"].uncertainty) and "halo" not in codes(
        result
    )


@needs_ngspice
def test_a_sweep_that_starts_near_threshold_gives_the_swing_of_weak_inversion():
    swing = fit("transfer", humped(0, 0.002, start=0.16, floor=0.0))["swing"]
    assert swing.value == pytest.approx(true_figures()["swing"], abs=3 * swing.uncertainty) and swing.uncertainty < 0.15


@needs_ngspice
@pytest.mark.parametrize("noise", [0.002, 0.02])
def test_the_thresholds_from_derivatives_hold_the_truth_of_a_bsim4_curve(noise):
    results, truth = [fit("transfer", humped(seed, noise)) for seed in range(30)], true_figures()
    assert sum(result.status != "ok" for result in results) <= 2
    for name in ("v_th_gm", "gm_max", "v_th_d2", "v_th_gm_id"):
        ratio, held = sound.scores(results, name, truth[name])
        assert honest(results[0], {name: truth[name]}) and ratio < 1.5 and held.mean() >= 0.4, name


@needs_ngspice
@pytest.mark.parametrize(
    ("edge", "lead", "card"),
    [(0.003, 0.2, BSIM4), (0.03, 0.2, BSIM4_P), (0.03, 0.15, BSIM4), (1e-4, 0.3, BSIM4), (0.03, 0.4, BSIM4_P)],
)
def test_a_hump_is_named(edge, lead, card):
    for seed, noise in product(range(3), (0.002, 0.02)):
        result = fit("transfer", humped(seed, noise, edge, lead, card))
        assert "hump" in codes(result) and honest(result, {"v_th_gm": sign_of(card) * true_figures(card)["v_th_gm"]})


@needs_ngspice
@pytest.mark.parametrize("card", [SERIES_CARD, LEVEL_3])
def test_series_resistance_is_not_roll_off(card):
    ends = {"card": card, "lengths": LENGTHS[::4]}
    truth = {"delta_v_th": fit("roll_off", length_series(0, 0.0, 0.0, **ends))["delta_v_th"].value}
    for seed, noise, ohms in product(range(2), (0.002, 0.02), (50.0, 150.0)):
        assert honest(fit("roll_off", length_series(seed, noise, ohms, **ends)), truth, "series_resistance")


@needs_ngspice
def test_a_negative_delta_l_does_not_pass_as_real():
    result = fit("series_resistance", length_series(0, 0.002, 40.0, ballistic=50e-9))
    assert [flag.code for flag in result.warnings_on("delta_l")] == ["negative_delta_l"]
    assert result["r_sd"].value == pytest.approx(40, rel=0.1) and not result.warnings_on("r_sd_theta")


@needs_ngspice
def test_a_delta_l_that_is_negative_within_its_noise_is_withheld():
    offsets = [fit("series_resistance", length_series(k, 0.02, 40.0, ballistic=30e-9))["delta_l"] for k in range(4)]
    assert any(offset.value is None and "reads (-" in offset.note for offset in offsets)


@needs_shared
def test_no_current_is_reported_from_the_wrong_state():
    high, depletion = (fit("transfer", CASES / "iv/05_on_off" / name) for name in ("high_vth.csv", "depletion.csv"))
    assert (high["i_on"].value, depletion["i_off"].value) == (None, None)
    assert "normally_on" in codes(depletion, "note")


@needs_shared
def test_the_figures_of_a_thin_film_transistor():
    saturated, weak = (
        fit("transfer", CASES / "iv" / name / "tft.csv") for name in ("06_saturation_only", "13_criterion_current")
    )
    assert [saturated[name].value for name in ("v_th_sqrt", "mobility_sat")] == pytest.approx([2.0, 10.0], rel=0.01)
    assert 5e8 < saturated["on_off_ratio"].value < 2e9
    assert abs(weak["dibl"].value) < min(10, 3 * weak["dibl"].uncertainty) and codes(weak) == {"criterion_current"}


def test_field_effect_mobility_and_on_resistance():
    result = fit("transfer", curves.device(), eot="3nm")
    v_g = np.linspace(0, 1.2, 2401)
    peak = np.gradient(curves.current(v_g, 0.05), v_g).max()
    assert result["mobility_fe"].value == pytest.approx(1e4 * peak / 0.05 * 3e-9 / (3.9 * 8.854e-12), rel=0.005)
    assert result["r_on"].value == pytest.approx(0.05 / curves.current(1.2, 0.05), rel=1e-3)


@pytest.fixture(scope="module")
def ihp():
    return finfit.read(SHARED / "measured/ihp/nmos")


@needs_shared
@pytest.mark.parametrize("method", ["transfer", "ekv"])
def test_few_fits_of_a_sound_measured_lot_warn(ihp, method):
    results = finfit.fit(method, ihp, plots=False)
    assert len(results) == 310
    assert np.mean([result.status != "ok" for result in results]) <= 0.1


@needs_shared
def test_the_square_law_s_uncertainty_covers_a_change_of_window(ihp):
    whole, cut = (finfit.fit("square_law", ihp, where=where, plots=False) for where in ({}, {"v_d": (0, 0.9)}))
    for name in ("v_th", "k_n", "lambda_"):
        moves = [abs(a[name].value - b[name].value) / a[name].uncertainty for a, b in zip(whole, cut, strict=True)]
        assert np.median(moves) <= 1.5


@needs_shared
@pytest.mark.parametrize("method", ["square_law", "transfer"])
def test_erratic_devices_and_resistive_arrays_warn_for_their_own_reasons(method):
    folder = SHARED / "measured/sky130"
    for pattern, code in (
        ("p*/*8405_10_9*", "erratic"),
        ("p*/*8405_[89]_[78]*", "erratic"),
        ("n*/*5290_[3-5]*", "series_resistance"),
    ):
        results = finfit.fit(method, sorted(folder.glob(pattern)), where={"v_b": 0}, plots=False)
        assert results and all(code in codes(result) for result in results), pattern
    sound = finfit.fit(method, sorted(folder.glob("p*/*8405_[45]_[34]*")), where={"v_b": 0}, plots=False)
    assert sound and not any("erratic" in codes(result) for result in sound)


def thinning_misses(folder, names, offsets=(0, 1), **conditions):
    """By name, how many uncertainties each value moves when every second point of a measured lot is dropped."""
    sweeps = [s for s in finfit.read(sorted((SHARED / "measured" / folder).iterdir())) if s.swept == "v_g"]
    sweeps = [s for s in sweeps if all(s.conditions[name] == level for name, level in conditions.items())]
    whole, misses = finfit.fit("transfer", sweeps, plots=False), {name: [] for name in names}
    for offset in offsets:
        thinned = finfit.fit("transfer", [s.take(np.arange(offset, len(s), 2)) for s in sweeps], plots=False)
        for name, (a, b) in product(names, zip(whole, thinned, strict=True)):
            if name in a.values and name in b.values and a[name].stderr and b[name].stderr and not b.warnings_on(name):
                error = np.hypot(a[name].uncertainty, b[name].uncertainty)
                misses[name].append(abs(a[name].value - b[name].value) / error)
    return {name: np.array(own) for name, own in misses.items()}


@needs_shared
def test_errors_at_steps_of_100_mv_cover_what_the_points_between_show():
    for misses in thinning_misses("sky130/pfet_01v8", ("v_th_cc", "v_th_d2"), [0], v_b=0).values():
        assert len(misses) > 15 and np.quantile(misses, 0.9) < 3
