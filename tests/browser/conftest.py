"""One server and one tab for most tests, since a new tab takes longer to load its scripts than a test to run."""

import shutil
from functools import cache
from pathlib import Path

import pytest

import finfit
from tests.browser.driver import Visitor, chromium, server
from tests.support import SAMPLES


@pytest.fixture(scope="package")
def browser():
    with chromium() as running:
        yield running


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
def visit(browser):
    """Opens an address in a browser profile of its own, and afterwards checks that no other host was asked."""
    visitors = []

    def open_(address, **options):
        visitors.append(Visitor(browser, address, **options))
        return visitors[-1]

    yield open_
    for visitor in visitors:
        visitor.context.close()
        assert visitor.foreign_requests == []


@pytest.fixture(scope="package")
def idle():
    return []


@pytest.fixture
def visitor(browser, url, idle, request):
    """On the Data page of an empty study. The tab of a test that failed is not used again."""
    failures, visitor = request.session.testsfailed, idle.pop() if idle else Visitor(browser, url)
    yield visitor
    assert visitor.foreign_requests == []
    if request.session.testsfailed > failures:
        visitor.context.close()
    else:
        visitor.start_anew()
        idle.append(visitor)
