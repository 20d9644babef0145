"""Messages for the person at the terminal."""

import sys


def is_watched() -> bool:
    """Whether there is a terminal or a notebook to draw on."""
    return "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())


def say(text: str) -> None:
    print(f"microga-ray: {text}", file=sys.stderr, flush=True)
