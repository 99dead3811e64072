import runpy

import pytest

import finfit
from finfit.testing import check_plugin
from tests.support import SAMPLES

REGISTRY = finfit.Registry()


def test_every_built_in_plugin_loads():
    assert [failure for failure in REGISTRY.failures if "(finfit)" in failure.source] == []


@pytest.mark.parametrize("name", sorted({e.item.name for e in REGISTRY.entries() if e.package == "finfit"}))
def test_built_in_plugin_conforms(name):
    check_plugin(name)


@pytest.mark.parametrize("generator", sorted((SAMPLES / "generators").glob("*.py")), ids=lambda path: path.stem)
def test_sample_comes_from_its_generator_and_says_so(generator, tmp_path):
    (tmp_path / "truth").mkdir()
    runpy.run_path(str(generator))["generate"](tmp_path)
    made = sorted(path.relative_to(tmp_path) for path in tmp_path.rglob("*") if path.is_file())
    assert len(made) > 1
    for path in made:
        stored = (SAMPLES / path).read_text()
        assert len(stored.splitlines()) == len((tmp_path / path).read_text().splitlines())
        assert path.parts[0] == "truth" or "generated" in stored[:400]
