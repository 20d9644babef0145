"""Ask and tell on a run folder, which several processes may take turns at."""

import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from microga_ray.api.ask_tell import AskTellRun
from microga_ray.errors import RefusedError, StorageError
from microga_ray.problem.evaluations import Evaluations
from microga_ray.problem.region import Region
from microga_ray.storage import ownership, reading
from microga_ray.storage.folder import Folder
from microga_ray.storage.folder_storage import FolderStorage
from microga_ray.storage.record import ASK_AND_TELL, RunRecord

_LONGEST_WAIT = 600.0  # seconds for a turn


class AskTellFolder:
    """The folder is the truth. The run in memory is built anew whenever another has written."""

    _storage: FolderStorage
    _run: AskTellRun

    def __init__(
        self,
        folder: Folder,
        region: Region,
        initial: Evaluations | None,
        make_record: Callable[[RunRecord | None], RunRecord],
    ) -> None:
        if not folder.is_local:
            raise RefusedError(
                f"ask and tell needs a folder on a disk, which may be shared, not {folder.label}"
            )
        self.folder, self._region, self._initial = folder, region, initial
        self._make_record = make_record
        self._known_state: Any = None
        self._lock = threading.Lock()

    @contextmanager
    def turn(self, *, save: bool) -> Iterator[AskTellRun]:
        """The run, for this caller alone. Its changes are on the disk once the block has ended."""
        with self._lock, ExitStack() as stack:
            self._refuse_if_running()
            known, self._known_state = self._known_state, None
            if not (known and self._claim_if_unchanged(known, stack)):
                self._open(stack)
            yield self._run
            if save:
                self._save()
            self._known_state = self._state()

    def correct(self, rows: Evaluations) -> None:
        """Within a turn, replace saved results. The run that the turn gave is then out of date."""
        self._save()
        self._storage.correct(rows)
        self._start()

    def _refuse_if_running(self) -> None:
        record = reading.read_record(self.folder)
        if record and record.backend != ASK_AND_TELL and ownership.is_live(record):
            raise RefusedError(f"a run is going on in {self.folder.label}; stop it, or let it end")

    def _claim_if_unchanged(self, known: Any, stack: ExitStack) -> bool:
        if self.folder.info(reading.RECORD).is_file:
            stack.enter_context(ownership.Claim(self._storage.folder, _LONGEST_WAIT))
            if self._state() == known:
                return True
            stack.close()
        return False

    def _open(self, stack: ExitStack) -> None:
        place = self._region, self._initial, self.folder.root
        self._storage = FolderStorage(*place, resume=True, wait=_LONGEST_WAIT)
        stack.callback(self._storage.release)
        self._start()

    def _start(self) -> None:
        earlier = self._storage.earlier
        record = self._make_record(earlier.record if earlier else None)
        self._run = AskTellRun(record, self._storage, self._region)

    def _save(self) -> None:
        try:
            self._storage.writer.save_now(self._run.data(), self._storage.requests)
        except OSError as error:
            reason = self.folder.reason(error)
            raise StorageError(f"cannot write to {self.folder.label}: {reason}") from None

    def _state(self) -> Any:
        """Differs after any change, also one that a kill cut short."""
        files = [*self.folder.listing("history"), self.folder.info(reading.REQUESTS)]
        has_record = self.folder.info(reading.RECORD).is_file
        stamps = {(each.base_name, each.size, each.mtime_ns) for each in files}
        return has_record and (self.folder.read(reading.RECORD), stamps)
