"""Islands as local processes, with the archive in the driver."""

import selectors
import time
from functools import partial
from multiprocessing.connection import Connection

from microga_ray.backends.nursery import Child, Nursery, has_input
from microga_ray.backends.processes import describe_exit
from microga_ray.backends.roster import Roster
from microga_ray.backends.sandbox import Sandbox
from microga_ray.backends.task import Task
from microga_ray.errors import ClusterError, MicroGAError
from microga_ray.runtime.hub import Hub
from microga_ray.runtime.island import Island
from microga_ray.runtime.labour import serve
from microga_ray.runtime.messages import Checkpoint, IslandId, Reply, Report, Update
from microga_ray.runtime.plan import Plan
from microga_ray.runtime.supervisor import Backend, Event
from microga_ray.runtime.warmup import rehearse

_STEP = 0.05  # seconds


class ProcessBackend(Backend):
    def __init__(self, plan: Plan, start: Checkpoint, task: Task, islands: int) -> None:
        super().__init__()
        self.plan, self.task, self.islands = plan, task, islands
        self.hub, self.roster = Hub(plan, start), Roster()
        self.selector = selectors.DefaultSelector()
        self.nursery: Nursery | None = None

    def start(self) -> None:
        for number in range(self.islands):
            self._spawn(number)

    def step(self) -> Update:
        deadline = time.monotonic() + (_STEP / 10 if self.hub.books.status else _STEP)
        while (left := deadline - time.monotonic()) > 0:
            for key, _ in self.selector.select(left):
                self._attend(*key.data)
        return self.hub.drain()

    def stop(self, status: str) -> None:
        self.hub.stop(status)

    def close(self) -> None:
        if self.nursery:
            self.nursery.close()
        for key in self.selector.get_map().values():
            key.data[1].connection.close()
        self.selector.close()

    def _spawn(self, number: int) -> None:
        name = self.roster.name(number)
        for _ in range(2):
            if not self.nursery:
                self.nursery = Nursery.launch(self.task.worker_environment())
                self.nursery.prepare(rehearse, self.plan)
            try:
                child = self.nursery.spawn(_live, self.plan, name, self.task)
            except (EOFError, OSError):
                self.nursery.close()
                self.nursery = None
            else:
                self.selector.register(child.connection, selectors.EVENT_READ, (name, child))
                return
        raise ClusterError("cannot start a worker process; its own error is printed above")

    def _attend(self, name: IslandId, child: Child) -> None:
        began = time.thread_time()
        try:
            message = child.connection.recv()
            if isinstance(message, MicroGAError):
                if not self.roster.can_go_on_after(message, name.number, self.islands):
                    raise message
                self._replace(name, child, "did not finish its setup")
                return
            if name not in self.hub.accounts:
                self.hub.admit(name)
                self.roster.started()
            child.connection.send(self.hub.handle(message))
        except (EOFError, OSError):
            self._replace(name, child)
        self.hub.measure(time.thread_time() - began)

    def _replace(self, name: IslandId, child: Child, reason: str = "") -> None:
        assert self.nursery
        self.selector.unregister(child.connection)
        code = self.nursery.end(child)
        ending = reason or describe_exit(code)
        if name not in self.hub.accounts:
            self.roster.failed_to_start(name.number, f"it {ending}")
        self.hub.lose(name, time.time())
        if not self.hub.books.status:
            text = f"island {name.number} {ending}, and is replaced"
            self.events.append(Event("restart", text, name.number))
            self._spawn(name.number)


class _Pipe:
    def __init__(self, connection: Connection) -> None:
        self.connection = connection

    def send(self, report: Report) -> None:
        self.connection.send(report)

    def receive(self, seconds: float) -> Reply | None:
        return self.connection.recv() if has_input(self.connection, seconds) else None


def _live(connection: Connection, plan: Plan, name: IslandId, task: Task) -> None:
    try:
        sandbox = Sandbox(task, partial(Nursery.fork, connection))
        sandbox.start()
        serve(Island(plan, name, 0), sandbox, _Pipe(connection))
    except MicroGAError as error:
        connection.send(error)
