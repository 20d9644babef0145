"""Keeps every Ray of the tests on loopback, and provides what many tests share."""

import os
import secrets
import shutil
import signal
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings

import microga_ray as mg
from microga_ray.compiling import cache_folder

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")
pytest.register_assert_rewrite("tests.helpers")


def pytest_configure(config):
    # A shell's background job ignores Ctrl-C, and so would every command that a test starts.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    home = tempfile.mkdtemp(prefix="mgt", dir="/tmp")  # short, for Ray's sockets
    config.add_cleanup(lambda: shutil.rmtree(home, ignore_errors=True))
    Path(home, "ray_bootstrap_config.yaml").write_text("{}")  # or Ray probes for a cloud
    os.environ.setdefault("PYENV_ROOT", os.path.expanduser("~/.pyenv"))
    for name in [name for name in os.environ if name.lower().endswith("_proxy")] + ["RAY_ADDRESS"]:
        os.environ.pop(name, None)
    os.environ.update(
        MICROGA_RAY_KERNELS=str(cache_folder()),  # which the copies in jobs then share
        HOME=home,
        TMPDIR=home,
        RAY_TMPDIR=home,
        RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0",
        RAY_USAGE_STATS_ENABLED="0",
        RAY_USAGE_STATS_REPORT_URL="disabled",
        RAY_ENABLE_UV_RUN_RUNTIME_ENV="0",
        RAY_GRACEFUL_SHUTDOWN_DRAIN_TIMEOUT_S="0",
        RAY_health_check_period_ms="1000",  # so that a killed node is missed sooner
        RAY_AUTH_MODE="token",
        RAY_AUTH_TOKEN=secrets.token_hex(32),
        AWS_EC2_METADATA_DISABLED="true",
    )


@pytest.fixture(scope="module")
def users_ray():
    """A Ray that the user started."""
    import ray

    ray.init("local", num_cpus=4, include_dashboard=False, log_to_driver=False)
    yield ray
    ray.shutdown()


def _choose(request):
    if request.param == "ray":
        request.getfixturevalue("users_ray")
    return {"backend": request.param, "islands": 1 if request.param == "serial" else 2}


@pytest.fixture(params=["serial", "process", "ray"])
def anywhere(request):
    """The keywords that put a run on each back end."""
    return _choose(request)


@pytest.fixture(params=["process", "ray"])
def parallel(request):
    return _choose(request)


@pytest.fixture
def untouched_problem(tmp_path_factory):
    """A problem whose function must not be called. One that raised would only count as failed."""
    mark = tmp_path_factory.mktemp("tripwire") / "called"
    yield mg.Problem(lambda x: mark.touch() or x[:2], bounds=[(0, 1)] * 3, objectives=2)
    assert not mark.exists(), "the objective was called"


@pytest.fixture
def reference():
    folder = Path(__file__).parents[2] / "shared" / "reference"
    if not folder.exists():
        pytest.skip("needs the reference data in ../shared/reference")
    return folder
