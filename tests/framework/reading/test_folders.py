"""What is decided for a folder as a whole: devices, the unit of sizes, and what is no measurement."""

import numpy as np
import pytest

import finfit
from tests.data.layouts import CLEAN, current, read, study_of


def transfer(v_d, top=1.2, gain=1.0, swing=0.08):
    gates = np.linspace(-0.3, top, 76)
    knee = swing / np.log(10) * 2
    currents = gain * current(0.42 + knee * np.logaddexp(0, (gates - 0.42) / knee), v_d)
    return "Vg,Vd,Id\n" + "".join(f"{g:.3f},{v_d},{i:.6e}\n" for g, i in zip(gates, currents, strict=True))


LINEAR, SATURATED = transfer(0.1), transfer(1.0)


@pytest.mark.parametrize(
    ("first", "second", "devices"),
    [
        ("W100L50_run1", "W100L50_run2", ["W100L50"]),
        ("W100L50_7", "W100L50_8", ["W100L50"]),
        ("a_idvg_lin", "a_high_idvg", ["a"]),
        ("a_2024-05-01_10-11-12", "a_2024-05-01_10-15-00", ["a"]),
        ("a_1", "a_2", ["a_1", "a_2"]),
        ("W100L50_dev1", "W100L50_dev2", ["W100L50_dev1", "W100L50_dev2"]),
        ("W100L50_die_1", "W100L50_die_2", ["W100L50_die_1", "W100L50_die_2"]),
        ("W100L50_1_2", "W100L50_3_4", ["W100L50_1_2", "W100L50_3_4"]),
        ("W100L50_run1", "W100L60_run2", ["W100L50_run1", "W100L60_run2"]),
        ("w1/W100L50_1", "w2/W100L50_2", ["W100L50_1", "W100L50_2"]),
    ],
)
def test_complementary_files(first, second, devices):
    data = study_of({f"{first}.csv": LINEAR, f"{second}.csv": SATURATED}).data
    assert list(data.devices) == devices
    assert any("taken for one device" in note for note in data.sweeps[0].notes) == (len(devices) == 1)


def test_repeats_stay_apart_and_the_other_reading_is_offered():
    repeats = study_of({f"W100L50_run{n}.csv": LINEAR for n in (1, 2)}).data
    assert (len(repeats.devices), repeats.notices) == (2, ())
    mixed = study_of({f"W100L50_run{n}.csv": (LINEAR, SATURATED)[n % 2] for n in range(4)}).data
    assert (len(mixed.devices), "devices.csv" in mixed.notices[0].message) == (4, True)
    named = {"W100L50_1.csv": LINEAR, "W100L50_2.csv": SATURATED, "devices.csv": "file,device\n*_1,a\n*_2,b\n"}
    assert list(study_of(named).data.devices) == ["a", "b"]


@pytest.mark.parametrize(("gain", "warns"), [(1, False), (2, True)])
def test_a_join_must_survive_the_curves(gain, warns):
    sweeps = read({"W100L50_1.csv": transfer(1.0, gain=gain), "W100L50_2.csv": CLEAN})
    assert any("2-fold at the same bias" in warning for warning in sweeps[0].warnings) == warns


def test_siblings_share_the_unit_of_their_sizes():
    def lengths(files):
        return [device.length for device in study_of(files).data.devices.values()]

    assert lengths({"W500_L20.csv": transfer(20, 20), "W500_L400.csv": LINEAR}) == [20e-6, 400e-6]
    assert lengths({"W10_L1.csv": LINEAR, "W10_L5.csv": LINEAR}) == [1e-6, 5e-6]
    broken = {f"W500_L{n}.csv": transfer(20, 20) if n == 20 else LINEAR for n in range(20, 30)}
    assert max(lengths(broken)) == 29e-9
    assert "is unlikely" in read(broken)[0].warnings[0]


def test_temperature_in_a_name_must_survive_the_swing():
    assert "temperature" not in read({"a_250C.csv": transfer(0.1, swing=0.07)})[0]
    assert read({"a_250C.csv": transfer(0.1, swing=0.12)})[0].conditions["temperature"] == 523.15


def test_recipe_and_series():
    assert dict(read({"a_60C-5min.csv": LINEAR})[0].conditions) == {"v_d": 0.1}
    for files in ({"a_60C_5min.csv": LINEAR, "a_60C_9min.csv": LINEAR}, {"a_nbti_60C_5min.csv": LINEAR}):
        assert dict(read(files)[0].conditions) == {"v_d": 0.1, "temperature": 333.15, "stress_time": 300}
    assert [s.conditions["dose"] for s in read({f"TotalDose{n}krad/a.csv": LINEAR for n in (1, 2)})] == [1e3, 2e3]


def test_result_lists_what_was_taken_from_the_name():
    (result,) = finfit.fit("square_law", read({"W120L240_77K.csv": CLEAN}))
    assert (
        "Taken from file and folder names: length, width, temperature. Sizes with no unit were read in nm."
        in result.messages
    )


STRAYS = {
    "plot.png": b"\x89PNG\r\n\x1a\n" + bytes(range(99)),
    "photo.jpg": b"\xff\xd8" + bytes(99),
    "fit.py": "x = [1, 2]\ny = [3, 4]\n",
    "run.log": "started 12 13\ndone\n",
    "deck.cmd": "Solve { 1 2 }\n",
    "notes.txt": "Probed on Monday, with 2 new needles.\n",
    "uv.csv": "wavelength (nm),Absorbance\n" + "".join(f"{400 + n},{0.3 + n**2 / 99}\n" for n in range(9)),
}


def test_strays_are_counted_and_damaged_measurements_are_errors():
    damaged = {"cut.mdm": "BEGIN_HEADER\n", "empty.csv": "", "empty.dat": "", "bad.dat": "Vg Vd Id\n"}
    data = study_of({"a.dat": CLEAN, **STRAYS, **damaged}).data
    assert sorted(problem.source for problem in data.errors) == sorted(damaged)
    assert [notice.message for notice in data.notices] == [
        "Passed over, as no measurements: 2 pictures, 1 script, 1 simulator deck, 1 log, "
        "1 table of other quantities, 1 other file (.txt)."
    ]


def test_stray_that_is_asked_for_or_alone_is_an_error():
    assert "binary" in study_of({"plot.png": STRAYS["plot.png"]}).data.errors[0].message
    assert "no measurements" in study_of({"a.png": b"\0", "b.py": "x"}).data.errors[0].message


def test_command_line_plans_a_lot_as_python_does(cli, tmp_path):
    files = {"W500_L20_run1.csv": transfer(20, 20), "W500_L400_run2.csv": LINEAR, "W500_L400_run3.csv": SATURATED}
    for name, data in {**files, **STRAYS}.items():
        (tmp_path / name).write_bytes(data if isinstance(data, bytes) else data.encode())
    ran = cli("fit", "transfer", tmp_path, "--json", "--jobs", "1")
    devices = {result["device"]["name"]: result["device"]["length"] for result in ran.json["results"]}
    assert devices == {"W500_L20_run1": 20e-6, "W500_L400": 400e-6}
    assert (list(finfit.read(tmp_path).devices), "2 pictures" in ran.err) == (list(devices), True)


def stated(text, **facts):
    return "".join(f"# {name}: {value}\n" for name, value in facts.items()) + text


def output(v_g):
    return "Vg,Vd,Id\n" + "".join(f"{v_g},{d:.2f},{current(v_g, d):.6e}\n" for d in np.linspace(0, 1.2, 13))


def mirrored(text):
    head, *rows = text.splitlines()
    return "\n".join([head, *(",".join(f"{-float(cell):g}" for cell in row.split(",")) for row in rows), ""])


WARM, HOT = stated(LINEAR, temperature="25 C"), stated(LINEAR, temperature="80 C")


@pytest.mark.parametrize(
    ("files", "devices"),
    [
        ({"W10L5T25": WARM, "W10L5T80": HOT}, ["W10L5"]),
        ({"298/a": WARM, "353/a": HOT}, ["a"]),
        ({"a_40": WARM, "a_50": HOT}, ["a_40", "a_50"]),
        ({"die_25": WARM, "die_80": HOT}, ["die_25", "die_80"]),
        ({"a_100": LINEAR, "a_1000": SATURATED}, ["a"]),
        ({"lin/a": LINEAR, "sat/a": SATURATED}, ["a"]),
        ({"a_RvsVg": LINEAR, "a_IvsV": CLEAN, "a_Vgsweep": output(1.0)}, ["a"]),
        ({"a1_G": LINEAR, "a1_D": CLEAN, "a2_G": LINEAR, "a2_D": CLEAN}, ["a1", "a2"]),
        ({"x/a": LINEAR, "y/a": CLEAN, "x/b": LINEAR, "y/b": CLEAN}, ["a", "b"]),
        ({"D1T": LINEAR, "D1O": CLEAN, "D2T": LINEAR, "D2O": CLEAN}, ["D1", "D2"]),
        ({"dev1Transfer": LINEAR, "dev1Output": CLEAN}, ["dev1"]),
        ({"01_a": LINEAR, "02_a": CLEAN, "03_b": LINEAR, "04_b": CLEAN}, ["a", "b"]),
        ({"a_10-11-12_Vg=-1to4V": LINEAR, "a_10-13-44 (1)": CLEAN}, ["a"]),
        ({f"ofet_{n}": transfer(n / 5) for n in (1, 2, 3)}, ["ofet_1", "ofet_2", "ofet_3"]),
        ({"a1_G": LINEAR, "a1_D": CLEAN}, ["a1_D", "a1_G"]),
        (
            {"zno_a": LINEAR, "zno_b": LINEAR, "ito_a": SATURATED, "ito_b": SATURATED},
            ["ito_a", "ito_b", "zno_a", "zno_b"],
        ),
        ({"a_n": LINEAR, "b_n": LINEAR, "a_p": mirrored(CLEAN), "b_p": mirrored(CLEAN)}, ["a_n", "a_p", "b_n", "b_p"]),
        ({f"a_{n}": output(0.5 + n / 20) for n in range(4, 8)}, ["a"]),
        ({f"a_{n}": stated(LINEAR, temperature=f"{297 + n} K") for n in range(3)}, ["a_0", "a_1", "a_2"]),
        ({f"a_run{n}": output(0.6 + min(n, 4) / 10) for n in range(1, 6)}, ["a", "a_run5"]),
    ],
)
def test_a_part_of_a_name_that_goes_with_the_measurement_is_no_identity(files, devices):
    assert sorted(study_of({f"{name}.csv": text for name, text in files.items()}).data.devices) == devices


@pytest.mark.parametrize("size", ["", "W100L50_"])
def test_gaps_in_a_lot_join_no_neighbours(size):
    gaps = {(1, 1): "idvd", (2, 1): "idvg", (1, 2): "idvd", (2, 2): "idvg"}
    files = {
        f"{size}{'abcde'[row]}_{number}_{kind}.csv": text
        for number, row in np.ndindex(4, 5)
        for kind, text in (("idvg", LINEAR), ("idvd", CLEAN))
        if gaps.get((number, row)) != kind
    }
    assert len(study_of(files).data.devices) == 20


def test_bare_sizes_take_the_one_unit_that_survives():
    def lengths(files):
        data = study_of(files).data
        assert all(bool(sweep.warnings) == (sweep.device.length is None) for sweep in data if "_L" not in sweep.source)
        return [device.length for device in data.devices.values()]

    assert lengths({"a.csv": stated(transfer(20, 20), W=500, L=20)}) == [20e-6]
    assert lengths({"a.csv": stated(LINEAR, W=10, L=0.5), "b.csv": stated(LINEAR, W=10, L=10)}) == [0.5e-6, 10e-6]
    assert lengths({f"{n}.csv": stated(LINEAR, Lg=n) for n in (20, 30, 50)}) == [20e-9, 30e-9, 50e-9]
    assert lengths({"a.csv": stated(LINEAR, W=120, L=240)}) == [None]
    assert lengths({"a.csv": stated(transfer(20, 20), W=1, L=50)}) == [None]
    assert lengths({"a.csv": stated(transfer(20, 20), W=5, L=0.05)}) == [None]
    assert lengths({"W4_L1.csv": LINEAR, "W4_L0.5.csv": LINEAR}) == [1e-6, 0.5e-6]
    assert lengths({"W4_L1.csv": LINEAR, "W3_L2.csv": LINEAR}) == [None, None]
    (sweep,) = read({"W100L50.csv": stated(LINEAR, W=100, L=50)})
    assert (sweep.device.length, sweep.warnings, sweep.device.tags) == (50e-9, (), {})


def test_bare_temperature_is_in_celsius_if_it_is_a_rooms_and_the_swing_allows():
    def kelvins(*numbers, swing=0.08, facts=None):
        sweeps = read({f"a_T{n}.csv": stated(transfer(0.1, swing=swing), temperature=n) for n in numbers}, facts=facts)
        return [sweep.conditions["temperature"] for sweep in sweeps], any(sweep.warnings for sweep in sweeps)

    assert kelvins(25, 80) == ([298.15, 353.15], False)
    assert kelvins(25, swing=0.02) == ([25], True)
    assert kelvins(10, 25) == ([10, 25], True)
    assert kelvins(25, 300) == ([25, 300], False)
    assert kelvins(25, facts={"temperature": "77K"}) == ([77], False)


def test_an_export_beside_its_original_is_counted_unless_it_was_corrected(tmp_path):
    export = "".join("\t".join(line.split(",")[::2]) + "\n" for line in LINEAR.splitlines())
    files = {"a.csv": LINEAR, "text/a.txt": export, "b.csv": SATURATED, "b.txt": export}
    data = study_of(files).data
    assert {sweep.source for sweep in data} == {"a.csv", "b.csv", "b.txt"}
    assert "1 export of another file" in data.notices[0].message
    assert len(study_of(files | {"devices.csv": "file,wafer\ntext/a.txt,3\n"}).data) == 4
    (tmp_path / "a.csv").write_text(LINEAR)
    (tmp_path / "a.txt").write_text(export)
    assert [len(finfit.read(paths)) for paths in (tmp_path, list(tmp_path.iterdir()))] == [1, 2]


def test_a_ramp_that_ends_where_the_next_file_begins_is_counted():
    start = float(LINEAR.splitlines()[1].split(",")[2])
    ramp = "Vg,Vd,Id\n" + "".join(f"-0.3,{n / 100},{start * n / 10:.6e}\n" for n in range(11))
    data = study_of({"n7_des.csv": ramp, "gate_n7_des.csv": LINEAR, "n8_des.csv": ramp}).data
    assert {sweep.source for sweep in data} == {"gate_n7_des.csv", "n8_des.csv"}
    assert "1 bias ramp" in data.notices[0].message


def test_a_drain_voltage_of_either_sign_does_not_decide_the_polarity():
    volts = np.linspace(-0.05, 0.05, 21) - 1e-5
    assert read("Vd,Id\n" + "".join(f"{v:.6f},{v / 1e5:.4e}\n" for v in volts))[0].device.polarity is None
    flake = "Vg,Vd,Id\n" + "".join(f"{g},0.01,{4e-6 - 1e-7 * g:.4e}\n" for g in range(-10, 11))
    assert read(flake)[0].device.polarity == "p"


@pytest.mark.parametrize(
    ("names", "warns"),
    [
        (["a_100C", "a_150C"], True),
        (["a_10min", "a_30min"], True),
        (["a_25C", "a_150C"], False),
        (["a_T=100C", "a_T=150C"], False),
        (["a_fresh", "a_30min"], False),
        (["a_stress_30min"], False),
    ],
)
def test_a_thin_films_heat_or_minutes_may_be_its_making(names, warns):
    sweeps = read({f"{name}.csv": transfer(1, 20, swing=0.4) for name in names})
    assert [any("anneal" in warning for warning in sweep.warnings) for sweep in sweeps] == [warns] * len(names)


def test_a_length_in_the_header_must_survive_the_drain_voltage():
    assert "instrument's default" in read(stated(transfer(40, 40), L="100 nm"))[0].warnings[0]
    assert not read(stated(transfer(40, 40), L="10 um"))[0].warnings


def test_a_record_of_one_row_is_counted_and_a_sweep_of_one_point_is_not():
    head = "Vg,Vd,Id,Ig,method,operator\n"
    files = {"a.csv": CLEAN, "point.csv": head + "1,2,3e-6,0,spot,someone\n", "cut.csv": head + "1,2,3e-6\n"}
    assert [error.source for error in study_of(files).data.errors] == ["cut.csv"]
