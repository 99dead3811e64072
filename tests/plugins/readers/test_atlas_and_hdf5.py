"""Silvaco logs and MATLAB 7.3 files, made up after the layouts of real ones."""

import io

import numpy as np
import pytest

from tests.data.layouts import DRAINS, GATES, POINTS, assert_family, current, read, refusal, study_of

HEAD = 'v ATLAS\n# Generated for a test.\nf 3 "gate" "source" "drain" \np 9 2 601 20 3 602 21 4 603 22 \n'
LOG = HEAD + "".join(f"d {g} {g} 0 0 0 {-i:.8e} {d} {0.9 * d} {i:.8e} \n" for g, d, i in POINTS)


def test_atlas_log_by_its_applied_voltages():
    assert_family(
        read({"a.log": LOG, "a.str": "v ATLAS\nc 1 0 0 0\n", "first.log": HEAD + "d 0 0 0 0 0 0 0 0 1e-20\n"})
    )


def test_atlas_faults():
    assert "cut short" in refusal({"a.log": LOG[:-30]})
    assert "TonyPlot" in study_of({"a.log": LOG, "b.log": "v ATLAS\nd 0 1\n"}).data.errors[0].message
    small_signal = HEAD.replace("22 \n", "22 999\n") + "".join(f"d {g} {g} 0 0 0 0 0 0 0 1e-15\n" for g in GATES)
    assert "TonyPlot" in refusal({"a.log": small_signal})


def matlab_7_3(fill):
    h5py = pytest.importorskip("h5py")

    def put(group, name, values):
        group.create_dataset(name, data=np.atleast_2d(values).T).attrs["MATLAB_class"] = np.bytes_("double")

    with h5py.File(file := io.BytesIO(), "w", userblock_size=512) as root:
        fill(root, put, h5py)
    return b"MATLAB 7.3 MAT-file".ljust(512) + file.getvalue()[512:]


def test_matlab_7_3_struct_and_no_link_to_another_file():
    def fill(root, put, h5py):
        root.create_group("a").attrs["MATLAB_class"] = np.bytes_("struct")
        for name, values in {
            "Vgs": GATES,
            "Vds": DRAINS,
            "Ids": current(*np.meshgrid(GATES, DRAINS)),
            "W": 2e-6,
        }.items():
            put(root["a"], name, values)
        root["other"] = h5py.ExternalLink("missing.h5", "/")

    sweeps = read(data := matlab_7_3(fill))
    assert_family(sweeps)
    assert sweeps[0].device.width == 2e-6
    assert "cut short or damaged" in refusal(data[:-900])


def test_matlab_7_3_limit():
    assert "limit" in refusal(matlab_7_3(lambda root, *_: root.create_dataset("Id", (10**9,), "f8", chunks=True)))
