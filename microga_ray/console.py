"""Messages for the person at the terminal."""

import sys
from contextvars import ContextVar

on_command_line = ContextVar("on_command_line", default=False)


def is_watched() -> bool:
    """Whether there is a terminal or a notebook to draw on."""
    return "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())


def say(text: str) -> None:
    print(f"microga-ray: {text}", file=sys.stderr, flush=True)


def option(keyword: str, value: object = "") -> str:
    """An option of a run as the user would write it: ``resume=True``, or ``--resume``."""
    if not on_command_line.get():
        return f"{keyword}={value!r}" if value != "" else f"{keyword}="
    flag = f"--{'no-' * (value is False)}{keyword.replace('_', '-')}"
    return flag if isinstance(value, bool) else f"{flag} {value}".rstrip()
