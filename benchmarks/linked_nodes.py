"""A Ray of two nodes with a network between them, to freeze one or to cut it off.

Each node has a network namespace of its own, and a veth pair joins the two. Nothing leads out
of them, and the caller's network stays as it is. Needs root, iproute2 and util-linux.
"""

import contextlib
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

IPS = {"head": "192.0.2.1", "worker": "192.0.2.2"}
ADDRESS = f"{IPS['head']}:6379"
_NOBODY = "02:00:00:00:00:99"  # a hardware address that neither side has


def is_possible():
    tools = all(map(shutil.which, ["ip", "nsenter", "unshare"]))
    return tools and subprocess.run(["unshare", "--net", "--pid", "--fork", "true"]).returncode == 0


def signal_all(processes, action):
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            action(process)


def family(process):
    try:
        return [process, *process.children(recursive=True)]
    except psutil.NoSuchProcess:
        return []


class LinkedNodes:
    """The objective finds the name of its node, head or worker, in the variable NODE."""

    def __init__(self, head_cpus, worker_cpus):
        self.cpus = {"head": head_cpus, "worker": worker_cpus}
        self.namespaces, self.nodes = {}, {}
        # Ray's own patience with a node stays as users have it.
        own = {key: value for key, value in os.environ.items() if "health_check" not in key}
        self.folder = tempfile.mkdtemp(prefix="nodes", dir="/tmp")  # short, for Ray's sockets
        self.environment = own | {
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "1",
            "RAY_TMPDIR": self.folder,
        }

    def __enter__(self):
        with contextlib.ExitStack() as stack:
            stack.push(self)
            self._link()
            self._start("head", "--head", "--port=6379", "--include-dashboard=false")
            self.keep_worker()
            stack.pop_all()
        return self

    def __exit__(self, *_):
        for process in [*self.nodes.values(), *self.namespaces.values()]:
            signal_all(family(process), psutil.Process.kill)
            process.wait()
        shutil.rmtree(self.folder, ignore_errors=True)

    def popen(self, node, *command, **options):
        """Start a program in the network of a node."""
        enter = ["nsenter", f"--net=/proc/{self.namespaces[node].pid}/ns/net"]
        environment = self.environment | {"NODE": node}
        return psutil.Popen([*enter, *map(str, command)], env=environment, **options)

    def keep_worker(self):
        """Start the worker unless it runs. It ends itself on learning that Ray has given it up."""
        if "worker" not in self.nodes or self.nodes["worker"].poll() is not None:
            self._start("worker", f"--address={ADDRESS}")

    def freeze(self):
        for _ in range(2):  # and those that were started meanwhile
            signal_all(family(self.nodes["worker"]), psutil.Process.suspend)

    def thaw(self):
        signal_all(reversed(family(self.nodes["worker"])), psutil.Process.resume)

    def cut(self):
        """Have every packet vanish. With the link down, each side would get an error at once."""
        for node, other in zip(IPS, reversed(IPS.values()), strict=True):
            self._ip(node, f"neighbour replace {other} lladdr {_NOBODY} nud permanent dev {node}")

    def mend(self):
        for node, other in zip(IPS, reversed(IPS.values()), strict=True):
            self._ip(node, f"neighbour delete {other} dev {node}")

    def _link(self):
        for node in IPS:
            hold = ["unshare", "--net", "sh", "-c", "echo; exec cat"]  # until we end
            self.namespaces[node] = psutil.Popen(
                hold, stdin=subprocess.PIPE, stdout=subprocess.PIPE
            )
            self.namespaces[node].stdout.readline()
        self._ip(
            "head", f"link add head type veth peer worker netns {self.namespaces['worker'].pid}"
        )
        for node, ip in IPS.items():
            for words in (
                "link set lo up",
                f"address add {ip}/24 dev {node}",
                f"link set {node} up",
            ):
                self._ip(node, words)

    def _ip(self, node, words):
        if self.popen(node, "ip", *words.split()).wait():
            raise RuntimeError(f"ip {words} failed")

    def _start(self, node, *flags):
        # With process ids of its own, all that runs on the worker stays below one process.
        apart = ["unshare", "--pid", "--fork", "--mount-proc", "--kill-child"] * (node == "worker")
        ray = [Path(sys.executable).with_name("ray"), "start", "--block", *flags]
        ray += [f"--node-ip-address={IPS[node]}", f"--num-cpus={self.cpus[node]}"]
        ray += ["--object-store-memory=100000000"]
        log = Path(self.folder, f"{node}.log")
        with log.open("w") as file:
            self.nodes[node] = self.popen(
                node, *apart, "env", "PYTHONUNBUFFERED=1", *ray, stdout=file, stderr=file
            )
        while "Ray runtime started" not in log.read_text():
            if self.nodes[node].poll() is not None:
                raise RuntimeError(f"the {node} did not start:\n{log.read_text()}")
            time.sleep(0.2)
