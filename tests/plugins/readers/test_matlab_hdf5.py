"""MATLAB 7.3 files, made up after the layouts of real ones."""

import io
import sys

import numpy as np
import pytest

from tests.data.layouts import CLEAN, DRAINS, GATES, assert_family, current, read, refusal, study_of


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


def test_without_h5py_only_that_file_is_lost(monkeypatch):
    monkeypatch.setitem(sys.modules, "h5py", None)
    data = study_of({"a.csv": CLEAN, "b.mat": b"MATLAB 7.3 MAT-file".ljust(512) + b"\x89HDF"}).data
    assert_family(list(data))
    assert list(map(str, data.errors)) == [
        "b.mat: a MATLAB 7.3 file needs the package h5py, which is not installed; "
        "run 'pip install h5py', or save the file again with save(name, '-v7')"
    ]
