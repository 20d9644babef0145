"""As much of Google Cloud Storage's JSON API as Arrow uses, with faults to order."""

import json
import re
import threading
import time
from collections import defaultdict
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, unquote, urlsplit


class GcsServer(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.objects = {}  # name: (data, time)
        self.writes = defaultdict(list)  # name: times
        self.fault = None  # "503", or "silent"
        self.faults = 0  # requests that met it
        self.before_download = lambda name: None
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()

    def __exit__(self, *_):
        self.fault = None
        self.shutdown()
        self.server_close()

    def handle_error(self, *_):
        """Clients are killed in mid-request."""

    def uri(self, name):
        options = f"scheme=http&endpoint_override=127.0.0.1:{self.server_port}"
        return f"gs://anonymous@bucket/{name}?{options}"

    def put(self, name, data):
        self.objects[name] = data, time.time()
        self.writes[name].append(time.monotonic())

    def describe(self, name, found):
        stamp = datetime.fromtimestamp(found[1], UTC).strftime("%Y-%m-%dT%H:%M:%S.%fZ")
        return {"bucket": "bucket", "name": name, "size": str(len(found[0])), "timeCreated": stamp}


class _Handler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def answer(self):
        server, url = self.server, urlsplit(self.path)
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        server.faults += bool(server.fault)
        while server.fault == "silent":
            time.sleep(0.02)
        if server.fault:
            return self.send(503, {"error": {"code": 503, "message": "Service Unavailable"}})
        query, name = dict(parse_qsl(url.query)), unquote(url.path.partition("/o/")[2])
        if self.command == "POST":
            name = query.get("name") or json.loads(body)["name"]
            place = f"http://127.0.0.1:{server.server_port}/upload/o/{name}"
            return self.send(200, {}, Location=place)
        if self.command == "PUT":
            server.put(name, body)
        if not name:
            return self.send(200, self.listing(query.get("prefix", "")))
        if query.get("alt") == "media":
            server.before_download(name)
        if not (found := server.objects.get(name)):
            return self.send(404, {"error": {"code": 404, "message": "No such object"}})
        if self.command == "DELETE":
            server.objects.pop(name, None)
            return self.send(204, b"")
        if query.get("alt") == "media":
            first, last = re.findall(r"(\d+)-(\d*)", self.headers.get("Range", "0-"))[0]
            return self.send(200, found[0][int(first) : int(last) + 1 if last else None])
        return self.send(200, server.describe(name, found))

    do_HEAD = do_GET = do_POST = do_PUT = do_DELETE = answer

    def listing(self, prefix):
        items, prefixes = [], set()
        for name, found in sorted(self.server.objects.copy().items()):
            child, is_deeper, _ = name.removeprefix(prefix).partition("/")
            if name.startswith(prefix) and is_deeper:
                prefixes.add(f"{prefix}{child}/")
            elif name.startswith(prefix):
                items.append(self.server.describe(name, found))
        return {"name": "bucket", "items": items, "prefixes": sorted(prefixes)}

    def send(self, status, content, **headers):
        data = content if isinstance(content, bytes) else json.dumps(content).encode()
        self.send_response(status)
        for name, value in {"Content-Length": len(data), **headers}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(data)
