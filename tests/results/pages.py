"""Reading and working a report, as a person would."""

import html
import re
import signal
from urllib.request import urlopen

from tests.helpers import start_cli


def words(result, tmp_path, section):
    """The text of a section, without a browser."""
    page = result.report(tmp_path / "report.html").read_text(encoding="utf-8")
    part = re.search(rf'<section id="{section}">(.*?)</section>', page, re.S)[1]
    return " ".join(html.unescape(re.sub(r"<.*?>", " ", part)).split())


def watched(run, **options):
    """The page that `microga-ray watch` serves."""
    with start_cli("watch", run, "--port", 0, **options) as process:
        try:
            page = urlopen(process.stdout.readline().split()[-1]).read().decode()
        finally:
            process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.communicate()[1]
    return page


def brush(page, column, start, end):
    """Drag along an axis of the parallel coordinates, between shares of its height."""
    axis = page.locator("#parallel g", has=page.locator(f".name:text-is('{column}')"))
    axis.locator(".track").scroll_into_view_if_needed()
    line = axis.locator("line").first.bounding_box()
    page.mouse.move(line["x"], line["y"] + (1 - start) * line["height"])
    page.mouse.down()
    page.mouse.move(line["x"], line["y"] + (1 - end) * line["height"], steps=2)
    page.mouse.up()


def listed(page, heading):
    """The numbers that the table of designs shows under a heading."""
    place = page.locator("#designs th").all_text_contents().index(heading) + 1
    cells = page.locator(f"#designs tr:not([hidden]) td:nth-child({place})")
    return cells.evaluate_all("cells => cells.map(cell => +cell.dataset.value)")


def plotted(page, name, axis="x"):
    """The coordinates of a trace of the main figure."""
    traces = page.locator("#scatter").evaluate(f"plot => plot.data.map(t => [t.name, t.{axis}])")
    return dict(traces).get(name, [])
