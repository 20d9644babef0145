"""The report of a run that is still going, served to this machine alone."""

import re
import sys
import threading
import time
from collections.abc import Callable
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

from microga_ray.errors import MicroGAError
from microga_ray.results.render.document import render_content, render_page
from microga_ray.storage.record import ASK_AND_TELL
from microga_ray.storage.run_data import RunData

_HOSTS = ("127.0.0.1", "localhost", "[::1]")
_REST = 4  # times as long as the last update took, so that the run keeps the processor
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class LiveReport:
    """Reads the run again when a page asks, and keeps the last report if that fails."""

    def __init__(self, read: Callable[[], RunData], interval: float = 0.0) -> None:
        self._read, self._interval, self._lock = read, interval, threading.Lock()
        self._state: object = None
        self._due = time.monotonic() + interval
        self.title = self.content = self.trouble = ""
        self._update()

    def refresh(self) -> None:
        with self._lock:
            if (start := time.monotonic()) < self._due:
                return
            try:
                self._update()
                self.trouble = ""
            except (MicroGAError, OSError) as error:
                self.trouble = str(error)
            self._due = time.monotonic() + max(_REST * (time.monotonic() - start), self._interval)

    def _update(self) -> None:
        data = self._read()
        record, front = data.record, data.front.outputs.tobytes()
        told = data.history if record.backend == ASK_AND_TELL else None  # which may be corrected
        state = record.status, record.evaluations, record.pending, record.warnings, front, told
        if state != self._state:
            self.title, self.content, self._state = record.name, render_content(data), state


class ReportServer(ThreadingHTTPServer):
    def __init__(self, report: LiveReport, port: int) -> None:
        self.report = report
        super().__init__(("127.0.0.1", port), _Handler)

    @property
    def url(self) -> str:
        return f"http://127.0.0.1:{self.server_port}/"

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), ConnectionError):  # a closed tab is no error
            super().handle_error(request, client_address)


class _Handler(BaseHTTPRequestHandler):
    server: ReportServer
    timeout = 30

    def do_GET(self) -> None:
        # Any port will do, since an SSH tunnel changes it. Another name is DNS rebinding.
        if re.sub(r":\d+$", "", self.headers.get("Host", "")).lower() not in _HOSTS:
            return self._send(HTTPStatus.FORBIDDEN, f"open the report at {self.server.url}")
        if (path := self.path.partition("?")[0]) not in ("/", "/content"):
            return self._send(HTTPStatus.NOT_FOUND, "only the report is served here")
        report = self.server.report
        report.refresh()
        content = report.content
        version = f'"{hash(content):x}"'
        if path == "/":
            return self._send(HTTPStatus.OK, render_page(report.title, content, version=version))
        if report.trouble:
            return self._send(HTTPStatus.SERVICE_UNAVAILABLE, report.trouble)
        if self.headers.get("If-None-Match") == version:
            return self._send(HTTPStatus.NOT_MODIFIED, "", ETag=version)
        return self._send(HTTPStatus.OK, content, ETag=version)

    def log_message(self, format: str, *args: Any) -> None:
        """A page asks every two seconds, which is not worth a line."""

    def _send(self, status: HTTPStatus, text: str, **headers: str) -> None:
        body, kind = text.encode(errors="replace"), "html" if status == HTTPStatus.OK else "plain"
        headers |= {"Content-Type": f"text/{kind}; charset=utf-8", "Content-Length": str(len(body))}
        self.send_response(status)
        for name, value in (_HEADERS | headers).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)
