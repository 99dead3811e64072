"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
import shutil

import pytest

import finfit
from finfit.testing import check_plugin
from tests.support import ROOT, SAMPLES

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def python_blocks(page):
    return re.findall(r"```python\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)


def commands(page):
    lines = re.findall(
        r"^    finfit ((?:fit|predict|show|summary) .*)", (ROOT / "docs" / page).read_text(), re.MULTILINE
    )
    return [shlex.split(line, comments=True) for line in lines if "[" not in line]


@pytest.fixture
def beside_the_samples(tmp_path, monkeypatch):
    shutil.copytree(SAMPLES, tmp_path / "sample_data")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_the_plugin_guide(beside_the_samples, cli):
    folder = beside_the_samples / "plugins"
    folder.mkdir()
    blocks = python_blocks("plugins.md")
    for number, block in enumerate(blocks):
        (folder / f"example{number}.py").write_text(block)
    assert len(blocks[0].splitlines()) <= 20
    registry = finfit.Registry([folder])
    assert registry.failures == []
    for name in ("subthreshold", "line", "r_on", "overdrive", "bench_log"):
        check_plugin(name, registry)
    swing, r_on = (cli(*command, "--json").json["results"][-1]["values"] for command in commands("plugins.md"))
    assert swing["swing"]["value"] == pytest.approx(63.5, rel=0.05)
    assert r_on["r_on"]["value"] == pytest.approx(1 / (109e-6 * 0.9), rel=0.1)
    (folder / "a.log").write_text("BENCHLOG left\n1 0 0\n1 0.1 5\n1 0.2 10\n")
    (result,) = finfit.fit("line", folder / "a.log", registry=registry)
    assert (result.device.name, result["slope"].value) == ("left", pytest.approx(5e-5))


def test_the_tutorial(beside_the_samples, capsys):
    exec("\n".join(python_blocks("tutorial.md")), {})
    assert "12 devices: 10 good, 2 bad; yield 83.3% (10 within the limits)" in capsys.readouterr().out
    assert (beside_the_samples / "report.html").exists()


def test_every_flag_has_its_entry():
    sources = [path.read_text() for folder in ("framework", "plugins") for path in (ROOT / folder).rglob("*.py")]
    raised = {code for text in sources for code in re.findall(r'Flag(?:\.warning|\.note)?\(\s*"(\w+)"', text)}
    listed = set(re.findall(r"^\| `(\w+)`", (ROOT / "docs/flags.md").read_text(), re.MULTILINE))
    assert len(raised) > 50 and sorted(raised - listed) == []
    assert [code for code in listed if not any(f'"{code}"' in text for text in sources)] == []


def test_the_python_examples(beside_the_samples):
    for block in python_blocks("python.md"):
        exec(block, {})
    assert {"results.xlsx", "lot.finfit"} <= {path.name for path in beside_the_samples.iterdir()}


@pytest.mark.parametrize("page", ["command-line.md", "studies.md", "summary.md", "tutorial.md"])
def test_the_commands(beside_the_samples, cli, page):
    assert {cli(*command).code for command in commands(page)} == {0}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_leads_to_every_page():
    readme = (ROOT / "README.md").read_text()
    assert [page.name for page in PAGES[1:] if page.relative_to(ROOT).as_posix() not in readme] == []
