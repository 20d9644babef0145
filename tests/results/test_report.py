import shutil

import pytest
from playwright.sync_api import sync_playwright

import microga_ray as mg
from tests.helpers import array_problem, curve

MARKUP = "</script><img src=x onerror=alert(1)><a href='x'>"
FLAGS = [
    "--use-angle=swiftshader",
    "--enable-unsafe-swiftshader",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
]


@pytest.fixture(scope="module")
def browser():
    if not (program := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("needs Chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=FLAGS)


@pytest.fixture
def view(browser, tmp_path):
    page, trouble = browser.new_page(offline=True), []
    page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(error))
    page.on(
        "request",
        lambda request: (
            request.url.startswith(("file:", "data:", "blob:")) or trouble.append(request.url)
        ),
    )

    def open_report(result):
        page.goto(result.report(tmp_path / "report.html").as_uri())
        page.wait_for_function(
            "[...document.querySelectorAll('.plot')].every(p => p.querySelector('.main-svg'))"
        )
        return page

    yield open_report
    page.close()
    assert not trouble


@pytest.mark.parametrize(
    ("objectives", "plots", "drawn"),
    [(2, 4, ".scatterlayer .point"), (3, 4, ".gl-container canvas"), (5, 3, ".js-line")],
)
def test_the_plots_are_drawn_and_the_table_sorts(view, objectives, plots, drawn):
    result = mg.optimize(
        mg.catalog.get("dtlz2", objectives=objectives), evaluations=300, history=True, seed=1
    )
    page = view(result)
    assert page.locator(".plot").count() == plots
    page.locator(".plot").first.locator(drawn).first.wait_for(state="attached")
    for order in (sorted(result.X[:, 1]), sorted(result.X[:, 1], reverse=True)):
        page.locator("#designs th").nth(1).click()
        assert (
            page.eval_on_selector_all(
                "#designs td:nth-child(2)", "all => all.map(c => +c.dataset.value)"
            )
            == order
        )


def test_names_and_errors_stay_text(view):
    def objective(x):
        if x[1] > 0.8:
            raise ValueError(MARKUP)
        return curve(x)

    page = view(
        mg.optimize(
            array_problem(objective, objectives={MARKUP: "min", "f2": "min"}, name=MARKUP),
            evaluations=100,
            history=True,
        )
    )
    assert page.locator("main img, main a").count() == 0
    for place in ("h1", "#failures", "#designs", ".xtitle"):
        assert "</script><img src=x" in page.locator(place).first.text_content()


def test_an_empty_front_says_so(view):
    result = mg.optimize(array_problem(lambda x: (*curve(x), 1), constraints=1), evaluations=50)
    assert "No design is feasible" in view(result).inner_text("main")


def test_a_run_that_is_still_going(view, tmp_path):
    pages = []

    def look(_):
        if (now := mg.load(tmp_path / "run")).evaluations and len(now.F):
            pages.append(view(now))
        return pages

    mg.optimize("zdt1", evaluations=10**6, screening=True, output=tmp_path / "run", callback=look)
    assert "running" in pages[0].inner_text(".facts")
