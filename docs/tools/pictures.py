"""Follows the tutorial, and photographs its report into docs/pictures/. `make pictures` runs it."""

import shutil
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

from docs.tools import examples
from docs.tools.examples import DOCS

SECTIONS = ["result", "front", "tried", "importance", "limits", "convergence"]


def photograph(report):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1100, "height": 1200})
        page.goto(report.as_uri())
        page.add_style_tag(content="nav { display: none }")
        for section in SECTIONS:
            page.locator(f"#{section}").screenshot(path=(path := DOCS / f"pictures/{section}.png"))
            with Image.open(path) as picture:  # a palette makes the file a third of the size
                picture.convert("RGB").quantize(method=Image.Quantize.FASTOCTREE).save(path)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        examples.run(DOCS / "tutorial.md", Path(scratch))
        photograph(Path(scratch, "runs/cantilever/report.html"))
