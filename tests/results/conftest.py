import shutil

import pytest
from playwright.sync_api import sync_playwright

FLAGS = [
    "--use-angle=swiftshader",
    "--enable-unsafe-swiftshader",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
]
ALL_DRAWN = "() => [...document.querySelectorAll('.plot')].every(p => p.querySelector('.main-svg'))"


@pytest.fixture(scope="module")
def browser():
    if not (program := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("needs Chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=FLAGS)


@pytest.fixture
def visit(browser):
    """Opens an address. The test fails on any error, or a request for anything else."""
    page, trouble, allowed = browser.new_page(), [], ["data:", "blob:"]
    page.set_viewport_size({"width": 1300, "height": 900})
    page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("request", lambda to: to.url.startswith(tuple(allowed)) or trouble.append(to.url))

    def open_address(address):
        allowed.append(address)
        page.goto(address)
        page.wait_for_function(ALL_DRAWN)
        return page

    yield open_address
    page.close()
    assert not trouble


@pytest.fixture
def view(visit, tmp_path):
    return lambda result: visit(result.report(tmp_path / "report.html").as_uri())
