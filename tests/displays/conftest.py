import pytest

from tests.support.browser import chromium, watched_page


# No wider than a module: while Playwright runs, nothing else can start an event loop.
@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture
def page(browser):
    with watched_page(browser) as opened:
        yield opened
