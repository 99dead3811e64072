import pytest

from tests.browser.driver import Visitor, chromium, server


@pytest.fixture(scope="package")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture(scope="package")
def url():
    with server() as address:
        yield address


@pytest.fixture
def visit(browser):
    """Opens an address in a fresh browser profile, and afterwards checks that no other host was asked."""
    visitors = []

    def open_(address):
        visitors.append(Visitor(browser, address))
        return visitors[-1]

    yield open_
    for visitor in visitors:
        visitor.context.close()
        assert visitor.foreign_requests == []
