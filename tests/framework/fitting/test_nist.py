"""NIST's certified nonlinear problems, each from its two starts."""

import re

import numpy as np
import pytest
from numpy import arctan, cos, exp, pi, sin

import finfit
from tests.support import SHARED, needs_shared


def ratio(x, b, above):
    return np.polyval(b[:above][::-1], x) / np.polyval([*b[above:][::-1], 1], x)


def wave(x, period, c, s):
    return c * cos(2 * pi * x / period) + s * sin(2 * pi * x / period)


MODELS = {
    "Bennett5": lambda x, b: b[0] * (b[1] + x) ** (-1 / b[2]),
    "BoxBOD|Misra1a": lambda x, b: b[0] * (1 - exp(-b[1] * x)),
    "Chwirut.": lambda x, b: exp(-b[0] * x) / (b[1] + b[2] * x),
    "DanWood": lambda x, b: b[0] * x ** b[1],
    "ENSO": lambda x, b: b[0] + wave(x, 12, *b[1:3]) + wave(x, *b[3:6]) + wave(x, *b[6:9]),
    "Eckerle4": lambda x, b: b[0] / b[1] * exp(-0.5 * ((x - b[2]) / b[1]) ** 2),
    "Gauss.": lambda x, b: b[0] * exp(-b[1] * x) + sum(b[k] * exp(-(((x - b[k + 1]) / b[k + 2]) ** 2)) for k in (2, 5)),
    "Hahn1|Thurber": lambda x, b: ratio(x, b, 4),
    "Kirby2": lambda x, b: ratio(x, b, 3),
    "Lanczos.": lambda x, b: sum(b[k] * exp(-b[k + 1] * x) for k in (0, 2, 4)),
    "MGH09": lambda x, b: b[0] * (x**2 + x * b[1]) / (x**2 + x * b[2] + b[3]),
    "MGH10": lambda x, b: b[0] * exp(b[1] / (x + b[2])),
    "MGH17": lambda x, b: b[0] + b[1] * exp(-x * b[3]) + b[2] * exp(-x * b[4]),
    "Misra1b": lambda x, b: b[0] * (1 - (1 + b[1] * x / 2) ** -2),
    "Misra1c": lambda x, b: b[0] * (1 - (1 + 2 * b[1] * x) ** -0.5),
    "Misra1d": lambda x, b: b[0] * b[1] * x / (1 + b[1] * x),
    "Nelson": lambda x, b: b[0] - b[1] * x[0] * exp(-b[2] * x[1]),
    "Rat42": lambda x, b: b[0] / (1 + exp(b[1] - b[2] * x)),
    "Rat43": lambda x, b: b[0] / (1 + exp(b[1] - b[2] * x)) ** (1 / b[3]),
    "Roszman1": lambda x, b: b[0] - b[1] * x - arctan(b[2] / (x - b[3])) / pi,
}


def fits(path):
    text = path.read_text()
    table = np.array([line.split()[2:] for line in re.findall(r"^ +b\d+ =.*", text, re.M)], dtype=float)
    y, *x = np.loadtxt(text.rpartition("Data:")[2].splitlines()[1:], unpack=True)
    x, y = (x, np.log(y)) if path.stem == "Nelson" else (x[0], y)
    model = next(model for names, model in MODELS.items() if re.fullmatch(names, path.stem))
    for starts in table.T[:2]:
        parameters = [finfit.Parameter(f"b{k}", default=start) for k, start in enumerate(starts)]
        fit = finfit.least_squares(lambda v: model(x, np.array(list(v.values()))), y, parameters)
        miss = np.abs(np.array(list(fit.values.values())) - table[:, 2])
        yield fit, bool((miss <= np.maximum(0.01 * table[:, 3], 1e-6 * np.abs(table[:, 2]))).all()), table[:, 3]


@needs_shared
def test_the_certified_values_are_reached_or_the_fit_warns():
    outcomes = [(path.stem, *one) for path in sorted((SHARED / "nist").glob("*.dat")) for one in fits(path)]
    missed = [(name, fit) for name, fit, reached, _ in outcomes if not reached]
    assert len(outcomes) == 54
    assert len(missed) <= 2, [name for name, _ in missed]
    assert [name for name, fit in missed if not fit.warnings] == []
    # With few points the errors are the pooled ones that NIST certifies.
    for name, fit, reached, errors in outcomes:
        if reached and name in ("BoxBOD", "DanWood", "MGH09", "MGH10", "Rat42", "Rat43", "Lanczos3"):
            assert list(fit.stderr.values()) == pytest.approx(errors, rel=2e-3), name
