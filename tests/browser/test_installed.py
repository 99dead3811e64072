"""finfit as users get it: installed outside the checkout, with strangers' plugins beside it."""

import json
import shutil
import site
import subprocess
import sys
import venv
import zipfile
from pathlib import Path

import pytest

from tests.browser.driver import server
from tests.support import ROOT, needs_chromium

pytestmark = needs_chromium


def run(*command, cwd=None):
    ran = subprocess.run(list(map(str, command)), cwd=cwd, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stdout + ran.stderr
    return ran.stdout


def fresh_environment(folder):
    """One without finfit. It borrows the libraries of this one, so that the test needs no network."""
    venv.create(folder, symlinks=True)
    python = folder / "bin/python"
    packages = next(folder.glob("lib/*/site-packages"))
    for source in map(Path, site.getsitepackages()):
        for library in source.iterdir() if source.is_dir() else ():
            if "finfit" not in library.name and library.suffix != ".pth" and not (packages / library.name).exists():
                (packages / library.name).symlink_to(library)
    return python


def install(python, *what):
    run(python, "-m", "pip", "install", "--no-deps", "--no-index", "--no-build-isolation", "--no-compile", *what)


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    """A git repository of what is here now, committed or not."""
    folder = tmp_path_factory.mktemp("checkout")
    for name in ("framework", "plugins", "dashboard", "sample_data"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    run("git", "init", "-q", cwd=folder)
    run("git", "add", ".", cwd=folder)
    run("git", "-c", "user.name=test", "-c", "user.email=test@localhost", "commit", "-qm", "Snapshot", cwd=folder)
    return folder


@pytest.fixture(scope="module")
def wheel(checkout, tmp_path_factory):
    folder = tmp_path_factory.mktemp("built")
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, checkout)
    return next(folder.glob("finfit-*.whl"))


def test_a_git_url_installs_the_same_files_as_the_wheel(checkout, wheel, tmp_path):
    install(sys.executable, "--target", tmp_path, f"git+{checkout.as_uri()}")
    with zipfile.ZipFile(wheel) as packed:
        names = [name for name in packed.namelist() if ".dist-info/RECORD" not in name]
        assert [name for name in names if (tmp_path / name).read_bytes() != packed.read(name)] == []


def test_from_a_wheel_with_a_generated_plugin_and_a_broken_one(wheel, tmp_path, visit):
    python = fresh_environment(tmp_path / "env")
    install(python, wheel)
    packages = next(tmp_path.glob("env/lib/*/site-packages"))
    assert (packages / "finfit/py.typed").exists()
    assert not {"framework", "plugins", "dashboard", "tests", "sample_data"} & {
        path.name for path in packages.iterdir()
    }
    finfit = tmp_path / "env/bin/finfit"
    for name in ("my_model", "broken"):
        run(finfit, "plugins", "new", tmp_path / name)
    next(tmp_path.glob("broken/src/*/__init__.py")).write_text("import no_such_package")
    install(python, tmp_path / "my_model", tmp_path / "broken")
    listed = json.loads(run(finfit, "plugins", "--json"))
    assert "my_model" in [item["name"] for item in listed["plugins"]]
    assert [error["source"] for error in listed["errors"]] == ["broken (finfit-broken-plugin)"]
    run(finfit, "plugins", "check", "my_model")
    with server(python=python, cwd=tmp_path) as url:
        visitor = visit(url)
        visitor.press("FinFET lot")
        visitor.go("Fit")
        visitor.choose("Device", "W120L240")
        visitor.press("Fit this device")
        visitor.sees("(108.")
        visitor.go("Summary")
        assert visitor.devices()[1][:2] == ["W120L240", "✓ good"]
        visitor.go("Data")
        visitor.press("My model")
        visitor.go("Fit")
        visitor.press("Fit all 3")
        visitor.sees("Mobility reduction θ")
        visitor.go("Compare")
        assert visitor.figure()["traces"][0]["y"] == pytest.approx([450] * 3, abs=5)
        assert "theta (1/V)" in visitor.download("CSV", tmp_path).read_text()
        visitor.go("Explore")
        visitor.sees("Peak g")
        visitor.go("Plugins")
        visitor.sees("No module named 'no_such_package'")
