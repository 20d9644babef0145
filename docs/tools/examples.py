"""Runs the code on a page of the manual, in order, as a reader would.

A block with a title is saved as the file of that name. Python blocks share one namespace. Shell
blocks are run on the pages that give steps to follow. `<!-- not run: why -->` skips the next block.
"""

import os
import re
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

DOCS = Path(__file__).parents[1]
_BLOCK = re.compile(
    r'^(<!-- not run: [^\n]+\n+)?```(\w*)(?: title="(.+?)")?\n(.*?)^```$', re.M | re.S
)


class Block(NamedTuple):
    language: str
    file: str
    text: str


def blocks(page):
    has_steps = page.name == "tutorial.md" or page.parent.name == "how-to"
    languages = ["python", "sh"] if has_steps else ["python"]
    return [
        Block(language, file, text)
        for skipped, language, file, text in _BLOCK.findall(page.read_text(encoding="utf-8"))
        if not skipped and (file or language in languages)
    ]


def run(page, folder):
    """Raises if a block fails."""
    lines = ["import pathlib, subprocess", "import microga_ray as mg"]
    for language, file, text in blocks(page):
        if file:
            lines.append(f"pathlib.Path({file!r}).write_text({text!r}, encoding='utf-8')")
        elif language == "sh":
            lines.append(f"subprocess.run(['bash', '-euc', {text!r}], check=True)")
        else:
            lines.append(text)
    (script := folder / "page.py").write_text("\n".join(lines), encoding="utf-8")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    subprocess.run(
        [sys.executable, script], cwd=folder, env=os.environ | {"PATH": path}, check=True
    )
