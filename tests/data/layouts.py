"""One known family of curves, and ways to write it down and read it back."""

import io
import zipfile

import numpy as np
import openpyxl

import finfit
from finfit.host.registry import default_registry
from tests.support import ROOT

FORMS = ROOT / "tests" / "data" / "forms"
GATES = (0.6, 0.8, 1.0, 1.2)
DRAINS = tuple(round(0.1 * step, 1) for step in range(13))


def current(v_g, v_d):
    overdrive = np.maximum(np.subtract(v_g, 0.42), 0)
    channel = np.minimum(v_d, overdrive)
    return 2.5e-4 * (overdrive - channel / 2) * channel * (1 + 0.08 * np.asarray(v_d))


POINTS = [(v_g, v_d, float(current(v_g, v_d))) for v_g in GATES for v_d in DRAINS]


def lines(head, row, points=POINTS):
    """`row` is a format, or a function, of g, d and i."""
    write = row if callable(row) else lambda g, d, i: row.format(g=g, d=d, i=i)
    return "".join(f"{line}\n" for line in [head, *(write(*point) for point in points)])


CLEAN = lines("Vg,Vd,Id", "{g},{d},{i:.6e}")


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(list(row))
    book.save(file := io.BytesIO())
    return file.getvalue()


def zipped(files):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return file.getvalue()


def study_of(files, columns=None, facts=None, registry=None):
    study = finfit.Study(registry or default_registry())
    files = files if isinstance(files, dict) else {"dut.csv": files}
    study.add_bytes({name: data.encode() if isinstance(data, str) else data for name, data in files.items()})
    study.map_columns(columns or {})
    study.set_facts(facts or {})
    return study


def read(files, columns=None, facts=None, registry=None):
    data = study_of(files, columns, facts, registry).data
    assert not data.errors, data.errors
    return list(data)


def refusal(files, columns=None, registry=None):
    (problem,) = study_of(files, columns, registry=registry).data.errors
    assert "failed" not in problem.message
    return problem.message


def assert_family(sweeps, sign=1, left_out=0, rtol=1e-5):
    assert [(sweep.swept, len(sweep)) for sweep in sweeps] == [("v_d", len(DRAINS))] * len(GATES)
    assert sorted(sign * sweep.conditions["v_g"] for sweep in sweeps) == list(GATES)
    assert sum((~sweep.kept).sum() for sweep in sweeps) == left_out
    for sweep in sweeps:
        kept = sweep.take(sweep.kept)
        expected = sign * current(sign * kept["v_g"], sign * kept["v_d"])
        np.testing.assert_allclose(kept["i_d"], expected, rtol=rtol, atol=1e-12)
