import pytest
from playwright.sync_api import expect, sync_playwright

from tests.harness import need

expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    """For a module only: Playwright's event loop must be gone before an async test runs."""
    chromium = need("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def page(browser):
    """Fails its test on a script error, a breach of the page's policy or a request to another machine."""
    faults = []

    def requested(request):
        if not request.url.startswith(("http://127.0.0.1:", "data:", "file:")):
            faults.append(request.url)

    with browser.new_context(viewport={"width": 1280, "height": 900}, locale="en-GB") as context:
        page = context.new_page()
        page.set_default_timeout(60_000)
        page.on("request", requested)
        page.on("pageerror", faults.append)
        page.on("dialog", faults.append)
        page.on("console", lambda said: "Content Security Policy" in said.text and faults.append(said.text))
        yield page
    assert not faults
