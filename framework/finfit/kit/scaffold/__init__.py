"""Writes a new plugin package from the templates beside this file."""

import re
from importlib.resources import files
from pathlib import Path
from string import Template

import numpy as np

from finfit.base.errors import FinfitError, UsageError
from finfit.host.hookspecs import PLUGIN_API
from finfit.host.registry import default_registry

_TRUTH = {"v_th": 0.45, "gain": 2e-4, "theta": 0.35}


def write_plugin(folder: Path) -> str:
    """Returns the Model's name, which is the folder's made fit for Python."""
    name = re.sub(r"[^a-z0-9]+", "_", folder.resolve().name.lower()).strip("_")
    if not name[:1].isalpha():
        raise UsageError(f"'{folder.name}' cannot name a Model; start the folder's name with a letter")
    if name in {entry.item.name for entry in default_registry().entries("model", "extractor")}:
        raise UsageError(f"a method called {name} is installed already; choose another folder name")
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise UsageError(f"{folder} exists and is not empty")
    # With a prefix, so that a plugin called `signal` or `pandas` hides nothing.
    package = f"finfit_{name}_plugin"
    words = name.split("_")
    fields = {
        "name": name,
        "package": package,
        "distribution": package.replace("_", "-"),
        "class_name": "".join(word.capitalize() for word in words) + "Model",
        "title": " ".join(words).capitalize(),
        "api": PLUGIN_API,
        **_TRUTH,
    }
    targets = {
        "pyproject.toml": "pyproject.toml",
        "README.md": "README.md",
        "plugin.py": f"src/{package}/__init__.py",
        "test.py": f"tests/test_{name}.py",
    }
    texts = {
        target: Template((files(__name__) / f"{template}.template").read_text("utf-8")).substitute(fields)
        for template, target in targets.items()
    }
    texts |= {f"src/{package}/sample/W1000L{length}_idvg.csv": _sample(length) for length in (100, 200, 400)}
    try:
        for target, text in texts.items():
            (folder / target).parent.mkdir(parents=True, exist_ok=True)
            (folder / target).write_text(text, "utf-8")
    except OSError as error:
        raise FinfitError(f"{folder} cannot be written: {error.strerror}") from None
    return name


def _sample(length_nm: int) -> str:
    v_g = np.linspace(0, 1.5, 61)
    overdrive = np.maximum(v_g - _TRUTH["v_th"], 0)
    i_d = _TRUTH["gain"] * 100 / length_nm * 0.05 * overdrive / (1 + _TRUTH["theta"] * overdrive)
    i_d += 0.002 * i_d.max() * np.random.default_rng(length_nm).standard_normal(len(i_d))
    rows = (f"{gate:.3f},{current:.5e}\n" for gate, current in zip(v_g, i_d, strict=True))
    return "# generated: by finfit plugins new; not a measurement\n# v_d: 0.05 V\nVg (V),Id (A)\n" + "".join(rows)
