import http.client
import shutil
import threading
from contextlib import contextmanager

import pytest

import microga_ray as mg
from microga_ray.results.render.live import LiveReport, ReportServer
from tests.helpers import array_problem, wait_for
from tests.results.pages import brush, listed, plotted, watched


def run_to(folder, evaluations):
    options = {"output": folder, "resume": True, "screening": False, "seed": 1}
    return mg.optimize(array_problem(), evaluations=evaluations, **options)


@contextmanager
def serving(folder):
    with ReportServer(LiveReport(lambda: mg.load(folder).data), 0) as server:
        threading.Thread(target=server.serve_forever, args=[0.02]).start()
        try:
            yield server
        finally:
            server.shutdown()


@pytest.fixture
def server(tmp_path):
    run_to(tmp_path / "run", 60)
    with serving(tmp_path / "run") as server:
        yield server


def ask(server, path, method="GET", **headers):
    connection = http.client.HTTPConnection(*server.server_address)
    connection.request(method, path, headers=headers)
    with connection.getresponse() as response:
        return response.status, response.read().decode(), response.headers


def test_an_update_keeps_the_readers_choices(server, visit, tmp_path):
    page = visit(server.url)
    page.locator("#designs th", has_text="f2").click()
    page.locator("#designs tbody tr").first.click()
    brush(page, "x1", 0.25, 0.75)
    page.select_option("[data-axis=x]", "x1")
    page.evaluate("Plotly.relayout('scatter', {'yaxis.range[0]': 0.1, 'yaxis.range[1]': 0.9})")
    selected, place = plotted(page, "selected"), page.evaluate("scrollY")

    result = run_to(tmp_path / "run", 400)
    page.locator(".facts", has_text="finished").filter(has_text="400").wait_for()
    rows = sorted(result.front.to_pylist(), key=lambda row: row["f2"])
    shown = listed(page, "x1")
    assert [row["x1"] for row in rows if min(shown) <= row["x1"] <= max(shown)] == shown
    assert (min(shown), max(shown)) == pytest.approx((0.25, 0.75), abs=0.05)
    assert sorted(plotted(page, "front")) == pytest.approx(sorted(shown))
    assert plotted(page, "selected") == selected != []
    assert page.evaluate("scrollY") == pytest.approx(place, abs=80)


def test_a_page_opened_before_the_first_result_comes_to_show_the_front(visit, tmp_path):
    optimizer = mg.Optimizer(array_problem(), output=tmp_path / "run", seed=1)
    designs = optimizer.ask(6)
    with serving(tmp_path / "run") as server:
        page = visit(server.url)
        assert "No evaluation has a result yet" in page.inner_text("#result")
        optimizer.tell(designs, [(at, 9 - at) for at in range(6)])
        page.locator("#scatter .point").first.wait_for()
        assert plotted(page, "front", "y") == [9, 8, 7, 6, 5, 4]
        page.goto("about:blank")


def test_only_the_report_is_served_and_only_under_this_machines_names(server, tmp_path):
    before = sorted((tmp_path / "run").rglob("*"))
    assert server.server_address[0] == "127.0.0.1"
    assert ask(server, "/")[0] == ask(server, "/", Host="localhost:9")[0] == 200
    for host in ("example.com", "localhost.example.com:80", ""):
        assert ask(server, "/", Host=host)[0] == ask(server, "/content", Host=host)[0] == 403
    for path in ("/run.json", "/../run/run.json", "/history/"):
        assert ask(server, path)[0] == 404
    assert ask(server, "/", "POST")[0] == 501
    version = ask(server, "/content")[2]["ETag"]
    assert ask(server, "/content", **{"If-None-Match": version})[0] == 304
    assert sorted((tmp_path / "run").rglob("*")) == before


def test_a_folder_that_goes_missing_is_reported_and_the_last_report_stays(server, tmp_path):
    shutil.move(tmp_path / "run", tmp_path / "away")
    wait_for(lambda: "is not a run folder" in ask(server, "/content")[1])
    assert "What do I get?" in ask(server, "/")[1]
    shutil.move(tmp_path / "away", tmp_path / "run")
    wait_for(lambda: ask(server, "/content")[0] == 200)


def test_the_command_serves_until_it_is_interrupted(tmp_path):
    run_to(tmp_path, 30)
    assert "<b>30</b>evaluations" in watched(tmp_path)
