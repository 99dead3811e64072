"""One browser, one profile and one server for all tests, since starting each takes longer than most tests do."""

import shutil
from functools import cache
from pathlib import Path

import pytest

import finfit
from tests.browser.driver import Visitor, chromium, new_profile, server
from tests.support import SAMPLES


@pytest.fixture(scope="package")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture(scope="package")
def profile(browser):
    return new_profile(browser)


@pytest.fixture(scope="package")
def autosave(tmp_path_factory):
    return tmp_path_factory.mktemp("home") / "autosave"


@pytest.fixture(scope="package")
def plugins(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plugins")
    shutil.copy(Path(__file__).with_name("loose_plugin.py"), folder)
    return folder


@pytest.fixture(scope="package")
def url(autosave, plugins):
    with server("--plugin-dir", plugins, autosave=autosave) as address:
        yield address


@pytest.fixture(scope="package")
def fitted(tmp_path_factory):
    """The file of a study of some sample files, with these methods fitted."""

    @cache
    def saved(pattern, *methods):
        study, path = finfit.Study(), tmp_path_factory.mktemp("study") / "study.finfit"
        study.add(sorted(SAMPLES.glob(pattern)))
        for method in methods:
            study.fit(method)
        study.save(path)
        return path

    return saved


@pytest.fixture
def visit(browser, profile):
    """Opens an address in a new tab, or in another browser, and afterwards checks that no other host was asked."""
    visitors = []
    profile.clear_cookies()

    def open_(address, stranger=False):
        visitors.append(Visitor(new_profile(browser) if stranger else profile, address))
        return visitors[-1]

    yield open_
    for visitor in visitors:
        (visitor.page if visitor.context is profile else visitor.context).close()
    assert [asked for visitor in visitors for asked in visitor.foreign_requests] == []


@pytest.fixture
def visitor(visit, url):
    return visit(url)
