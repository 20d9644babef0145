"""A job on Ray's Jobs API, and the record of it that stays with the user.

Ray's client reads the token from ``RAY_AUTH_TOKEN`` or its token file. We never handle it.
"""

import base64
import contextlib
import io
import json
import logging
import os
import re
import secrets
import shlex
import shutil
import tempfile
import time
import zipfile
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from microga_ray.console import say
from microga_ray.errors import ClusterError, RefusedError
from microga_ray.jobs import packing, remote
from microga_ray.results.loading import load
from microga_ray.results.result import Result
from microga_ray.storage import history, uris
from microga_ray.storage.folder import Folder
from microga_ray.storage.kept_folders import PARENTS
from microga_ray.storage.reading import RECORD
from microga_ray.storage.writing import JOB_RECORD, take_folder

_POLL = 0.5  # seconds
_ENDED = ("SUCCEEDED", "FAILED", "STOPPED")


@dataclass
class Job:
    folder: Path
    address: str
    name: str  # of the run on the head node
    uri: str | None = None  # where the run is, if it is in object storage
    id: str = ""
    requirements: tuple[str, ...] = ()
    wheels: tuple[str, ...] = ()  # files on this machine, which go along

    @classmethod
    def open(cls, folder: Path) -> Self:
        if not (folder / JOB_RECORD).exists():
            raise ValueError(f"{folder} has no {JOB_RECORD}; give the folder that `submit` named")
        with Folder(folder).reading(JOB_RECORD):
            return cls(folder, **json.loads((folder / JOB_RECORD).read_text()))

    @classmethod
    def plan(cls, output: str, address: str | None, *, resume: bool) -> Self:
        uris.refuse_secrets([output])
        uri = output if uris.is_uri(output) else None
        last = output.partition("?")[0].rstrip("/").rpartition("/")[2]
        folder = Path(f"runs/{last}-job" if uri else output)
        earlier = cls.open(folder) if (folder / JOB_RECORD).exists() else None
        address = (
            address or (earlier and earlier.address) or os.environ.get("RAY_API_SERVER_ADDRESS")
        )
        address = address or os.environ.get("RAY_ADDRESS") or ""
        if not address.startswith(("http://", "https://")) or uris.has_secrets(address):
            raise ValueError("--address must be the dashboard's, such as http://127.0.0.1:8265")
        take_folder(Folder(folder), resume=resume)[1]()
        if earlier and earlier.address == address and earlier.status() not in (*_ENDED, "UNKNOWN"):
            raise RefusedError(f"the job of {folder} is still going; see `microga-ray job`")
        if earlier and not resume and earlier.address == address and earlier.has_unfetched_run():
            raise RefusedError(
                f"{folder} belongs to an earlier job; add --resume, or choose another output"
            )
        if earlier and resume:
            return replace(earlier, address=address, uri=uri)
        return cls(folder, address, secrets.token_hex(6), uri)

    def submit(
        self,
        root: Path,
        words: list[str],
        initial: str | None,
        packages: list[str],
        *,
        resume: bool,
    ) -> None:
        if packages:
            self.wheels = tuple(map(os.path.abspath, filter(packing.is_wheel_here, packages)))
            self.requirements = tuple(each for each in packages if not packing.is_wheel_here(each))
        words = [*words, *["--resume"] * resume]
        with tempfile.TemporaryDirectory() as scratch:
            staged = Path(scratch)
            wheels = packing.carry_wheels(list(self.wheels), staged)
            if initial and not uris.is_uri(initial):  # which may lie anywhere, or be a run folder
                if not packing.carry(Path(initial), staged / "microga-ray-initial"):
                    raise ValueError(f"initial {initial} is too large to send; give it as a URI")
                words += ["--initial", "microga-ray-initial"]
            if resume and (self.folder / RECORD).exists():
                self._carry_run(staged / remote.CARRIED)
            packing.stage(root, staged)
            if self.uri:
                command = ["microga_ray", "run", *words, "--output", self.uri]
            else:
                command = [remote.__name__, "run", self.name, *words]
            self.id = self._start(staged, command, wheels)
        record = {key: value for key, value in asdict(self).items() if key != "folder"}
        Folder(self.folder).write(JOB_RECORD, json.dumps(record, indent=1).encode())

    def status(self, job: str | None = None) -> str:
        with self._cluster_errors():
            try:
                return str(self._client.get_job_status(job or self.id).value)
            except RuntimeError as error:
                if _http_status(error) == 404:  # the cluster has been replaced
                    return "UNKNOWN"
                raise

    def describe(self) -> str:
        if (status := self.status()) == "UNKNOWN":
            return f"job {self.id} is not known at {self.address}"
        with self._cluster_errors():
            log, message = (
                self._client.get_job_logs(self.id),
                self._client.get_job_info(self.id).message,
            )
        lines = [f"job {self.id}: {status.lower()}"]
        lines += [line for line in log.splitlines() if line.startswith("microga-ray:")][-1:]
        if status == "FAILED":
            lines += [(message or "").strip()[-2000:]] * ("exit code" not in (message or ""))
            if "No module named" in log:
                lines.append(
                    "install it with --pip or --requirements, and ours with --with-dependencies"
                )
        return "\n".join(lines)

    def follow(self) -> str:
        """Print the log as it grows. Returns how the job ended."""
        shown = 0
        while True:
            status = self.status()
            with self._cluster_errors():
                log = self._client.get_job_logs(self.id)
            print(log[shown:], end="", flush=True)
            shown = len(log)
            if status in _ENDED:
                return status
            time.sleep(_POLL + len(log) / 1e6)

    def stop(self) -> None:
        with self._cluster_errors():
            self._client.stop_job(self.id)
        self._wait(self.id)

    def fetch(self) -> str:
        """Bring the run here. Returns a line that says where it is."""
        if self.uri:
            return f"the run is in {uris.without_secrets(self.uri)}"
        archive = self._download(remote.WITH_KEPT_FOLDERS)
        if RECORD not in archive.namelist():
            return "the job has saved nothing"
        folder = Folder(self.folder)
        release = take_folder(folder, resume=True)[1]
        try:
            self._unpack(archive, folder)
        finally:
            release()
        result = load(self.folder)
        result.report()
        return f"fetched {result.evaluations:,} evaluations into {self.folder}, with report.html"

    def peek(self) -> Result:
        """The run as the head node has it now. Nothing is written to the job's folder."""
        if RECORD not in (archive := self._download()).namelist():
            raise ClusterError(f"job {self.id} has saved nothing yet; see `microga-ray job status`")
        with tempfile.TemporaryDirectory() as scratch:
            archive.extractall(scratch)
            data = load(scratch).data
            table = data.history  # read before its files go
        return Result(replace(data, read_history=lambda: table, folder=None))

    def may_be_ahead(self) -> bool:
        """Whether the cluster may have more of the run than this folder has."""
        if not (self.folder / RECORD).exists():
            return True
        try:
            return self.status() != "UNKNOWN" and (
                self.peek().evaluations > load(self.folder).evaluations
                or self.status() not in _ENDED
            )
        except ClusterError:
            return False

    def _carry_run(self, target: Path) -> None:
        """Send the run along. One that is too large has to be on the head, which checks that."""
        if not packing.carry(self.folder, target):
            target.write_text(str(load(self.folder).evaluations))

    def _unpack(self, archive: zipfile.ZipFile, folder: Folder) -> None:
        with tempfile.TemporaryDirectory(dir=self.folder, prefix=".") as scratch:
            archive.extractall(scratch)
            theirs, here = (
                load(scratch),
                load(self.folder) if (self.folder / RECORD).exists() else None,
            )
            if here and (
                here.evaluations > theirs.evaluations
                or here.data.record.attempt > theirs.data.record.attempt
            ):
                raise RefusedError(
                    f"{self.folder} has gone further than the job, and is left as it is"
                )
            (self.folder / "history").mkdir(exist_ok=True)
            for file in [
                *Path(scratch).glob("history/*"),
                *Path(scratch).glob("*.parquet"),
                Path(scratch, RECORD),
            ]:
                file.replace(self.folder / file.relative_to(scratch))
            for kept in [each for name in PARENTS for each in Path(scratch).glob(f"{name}/*")]:
                target = self.folder / kept.relative_to(scratch)
                shutil.copytree(kept, target, copy_function=os.replace, dirs_exist_ok=True)
        if archive.comment:
            say(f"{archive.comment.decode()} on the head node")
        for part in history.list_parts(folder)[1]:
            folder.delete(part.name)

    def has_unfetched_run(self) -> bool:
        return not self.uri and RECORD in self._download().namelist() and self.status() != "FAILED"

    def _download(self, *flags: str) -> zipfile.ZipFile:
        with tempfile.TemporaryDirectory() as scratch:
            left = list(filter(packing.is_wheel_here, self.wheels))  # they may bring what we need
            wheels = packing.carry_wheels(left, Path(scratch))
            sender = self._start(
                Path(scratch), [remote.__name__, "send", self.name, *flags], wheels
            )
        self._wait(sender)
        with self._cluster_errors():
            log = self._client.get_job_logs(sender)
            self._client.delete_job(sender)
        if remote.END not in log:
            if "No module named" in log:  # then the run never began either
                return zipfile.ZipFile(io.BytesIO(), "w")
            raise ClusterError(
                f"cannot fetch the run: {log.strip()[-500:] or 'the cluster sent nothing'}"
            )
        encoded = log.partition(remote.BEGIN)[2].partition(remote.END)[0]
        return zipfile.ZipFile(io.BytesIO(base64.b64decode(encoded)))

    def _start(self, folder: Path, module_and_arguments: list[str], wheels: list[str]) -> str:
        with self._cluster_errors():
            job = self._client.submit_job(
                entrypoint=f"exec {shlex.join(['python', '-m', *module_and_arguments])}",
                submission_id=f"microga-{secrets.token_hex(6)}",
                runtime_env=packing.runtime_env(folder, [*self.requirements, *wheels]),
            )
        return str(job)

    def _wait(self, job: str) -> None:
        while self.status(job) not in (*_ENDED, "UNKNOWN"):
            time.sleep(_POLL / 2)

    @cached_property
    def _client(self) -> Any:
        # The address that the user gave wins; Ray would let these override it.
        for name in ("RAY_ADDRESS", "RAY_API_SERVER_ADDRESS"):
            os.environ.pop(name, None)
        os.environ.setdefault("RAY_AUTH_MODE", "token" if _has_token() else "disabled")
        from ray.job_submission import JobSubmissionClient  # noqa: PLC0415 - after the above

        logging.disable(logging.INFO)
        return JobSubmissionClient(self.address)

    @contextlib.contextmanager
    def _cluster_errors(self) -> Iterator[None]:
        try:
            yield
        except ClusterError:
            raise
        except Exception as error:
            reason = str(error).strip().partition("\n")[0][:300]
            if _is_refusal(error):
                reason = "the token was missing or refused; set RAY_AUTH_TOKEN to the cluster's"
            raise ClusterError(f"cannot use Ray at {self.address}: {reason}") from None


def _http_status(error: Exception) -> int | None:
    """Ray's client raises the error of `requests`, or one whose text begins with the status."""
    if (response := getattr(error, "response", None)) is not None:
        return int(response.status_code)
    found = re.match(r"Request failed with status code (\d+):", str(error))
    return int(found[1]) if found else None


def _is_refusal(error: Exception) -> bool:
    from ray.exceptions import AuthenticationError  # noqa: PLC0415 - Ray

    return isinstance(error, AuthenticationError) or _http_status(error) in (401, 403)


def _has_token() -> bool:
    named = os.environ.get("RAY_AUTH_TOKEN") or os.environ.get("RAY_AUTH_TOKEN_PATH")
    return bool(named) or Path("~/.ray/auth_token").expanduser().exists()
