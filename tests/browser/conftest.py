import pytest

from tests.browser.driver import Visitor, chromium, server


@pytest.fixture(scope="package")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture(scope="package")
def autosave(tmp_path_factory):
    return tmp_path_factory.mktemp("home") / "autosave"


@pytest.fixture(scope="package")
def url(autosave):
    with server(autosave=autosave) as address:
        yield address


@pytest.fixture
def visit(browser):
    """Opens an address in a fresh browser profile, and afterwards checks that no other host was asked."""
    visitors = []

    def open_(address, **options):
        visitors.append(Visitor(browser, address, **options))
        return visitors[-1]

    yield open_
    for visitor in visitors:
        visitor.context.close()
        assert visitor.foreign_requests == []
