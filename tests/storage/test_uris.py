import sys
import threading
import traceback
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

import microga_ray as mg
from microga_ray.cli.main import main
from microga_ray.jobs.job import Job
from microga_ray.storage import uris

SECRET = {
    "s3://AKIA:hush/hush@bucket/run": "s3://bucket/run",
    "s3://AKIA:12/hush@bucket/run?region=x": "s3://bucket/run?region=x",
    "s3://AKIA:hush@hush/hush+@bucket/run": "s3://bucket/run",
    "s3://AKIA:hush?hush#@bucket/run": "s3://bucket/run",
    "s3://bucket/run?X-Amz-Signature=hush&region=x": "s3://bucket/run?region=x",
    "s3://bucket?endpoint_override=me:hush@host": "s3://bucket",
    "abfs://box@account/run?sv=1&sig=hush%2F": "abfs://box@account/run",
    "abfs://:hush@account/box": "abfs://account/box",
    "https://hush@host/run": "https://host/run",
}
PUBLIC = ["s3://bucket/run@2", "abfs://box@account/run", "gs://anonymous@bucket/run", "a:b@c"]
PUBLIC += ["hdfs://host:8020/run@2", "s3://b/r?endpoint_override=127.0.0.1:9&scheme=http"]
PUBLIC += ["file:///runs/a:b@c"]


@pytest.mark.parametrize("uri", SECRET)
def test_secrets_are_found_and_left_out(uri):
    assert uris.has_secrets(uri)
    assert uris.without_secrets(uri) == SECRET[uri]


@pytest.mark.parametrize("uri", PUBLIC)
def test_a_uri_without_secrets_stays_as_it_is(uri):
    assert not uris.has_secrets(uri)
    assert uris.without_secrets(uri) == uri
    assert not uris.is_uri(uri) or uris.escaped(uri) == uri


def test_a_key_that_was_pasted_in_is_escaped_for_arrow():
    assert uris.escaped("s3://AKIA:1/b+c%2F@bucket/r") == "s3://AKIA:1%2Fb%2Bc%2F@bucket/r"


@pytest.mark.parametrize("uri", SECRET)
def test_no_error_shows_a_secret(uri, untouched_problem):
    uri = "unknown://" + uri.partition("://")[2]  # which Arrow refuses, quoting it whole
    for attempt in (
        lambda: mg.load(uri),
        lambda: mg.optimize(untouched_problem, output=uri),
        lambda: mg.optimize(untouched_problem, initial=uri),
    ):
        with pytest.raises((ValueError, mg.StorageError), match="unknown://") as caught:
            attempt()
        assert "hush" not in "".join(traceback.format_exception(caught.value))


@pytest.mark.parametrize("form", ["--output {}", "--initial {}", "--initial={}"])
def test_submit_refuses_secrets_before_it_does_anything(form, monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)
    for uri in SECRET:
        monkeypatch.setattr(
            sys, "argv", ["microga-ray", "submit", "bnh", *form.format(uri).split()]
        )
        with pytest.raises(SystemExit, match="2"):
            main()
        said = capsys.readouterr().err
        assert "take the keys out" in said and "hush" not in said
    assert not list(tmp_path.iterdir())


@pytest.fixture
def dashboard(monkeypatch):
    """Tells its version, and answers for the job "N" with the status N and a misleading text."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            last = self.path.rpartition("/")[2]
            self.send_response(int(last) if last.isdigit() else 200)
            self.end_headers()
            self.wfile.write(b'{"ray_version": "2.61.0", "node": "author-401-403-404:8401"}')

    monkeypatch.setenv("RAY_AUTH_MODE", "token")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def test_the_status_of_an_answer_counts_and_not_its_text(dashboard, tmp_path):
    job = Job(tmp_path, dashboard, "run")
    assert job.status("404") == "UNKNOWN"
    for status, message in (
        ("401", "token was missing"),
        ("403", "token was"),
        ("500", "code 500"),
    ):
        with pytest.raises(mg.ClusterError, match=message):
            job.status(status)
