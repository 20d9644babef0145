"""The part of a job that runs on the head node.

    python -m microga_ray.jobs.remote run NAME ARGUMENT...
    python -m microga_ray.jobs.remote send NAME [--kept-folders]

A job's own folder is thrown away, so the run goes into the head's home folder. The Jobs API has
no way to download, so a second job prints the run into its log.
"""

import base64
import io
import os
import shutil
import sys
import zipfile
from contextlib import suppress
from pathlib import Path

from microga_ray.storage import history
from microga_ray.storage.folder import Folder
from microga_ray.storage.kept_folders import PARENTS
from microga_ray.storage.reading import RECORD, with_retries

CARRIED = "microga-ray-carried"  # the user's copy of a run to resume, or only its count of rows
BEGIN, END = "-----BEGIN RUN-----", "-----END RUN-----"
WITH_KEPT_FOLDERS = "--kept-folders"
MAX_MB = 500


def home(name: str) -> Path:
    return Path("~/microga-ray-runs", name).expanduser()


def run(name: str, *arguments: str) -> None:
    carried, rows = Path(CARRIED), _rows(home(name))
    if carried.is_file() and int(carried.read_text()) > rows:
        sys.exit(f"the run is too large to send; copy it to {home(name)} on the head node")
    if carried.is_dir() and _rows(carried) > rows:
        shutil.copytree(carried, home(name), dirs_exist_ok=True)
    command = [sys.executable, "-m", "microga_ray", "run", *arguments, "--no-report"]
    os.execv(sys.executable, [*command, "--output", str(home(name))])


def send(name: str, *flags: str) -> None:
    packed = with_retries(lambda: _zip(home(name), kept_folders=WITH_KEPT_FOLDERS in flags))
    print(BEGIN, base64.encodebytes(packed).decode(), END, sep="\n")


def _rows(run: Path) -> int:
    return history.count(history.list_parts(Folder(run))[0])


def _zip(run: Path, *, kept_folders: bool) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        if (run / RECORD).exists():
            # The history last, since the other files must not be ahead of it.
            for file in [run / RECORD, *run.glob("*.parquet")]:
                archive.write(file, file.name)
            parts = history.list_parts(Folder(run))[0]
            if sum(part.size for part in parts) > MAX_MB * 2**20:
                sys.exit(f"the run is over {MAX_MB} MB; copy {run} from the head node")
            for part in parts:
                archive.write(run / part.name, part.name)
            if kept_folders:
                _add_kept_folders(archive, run, MAX_MB * 2**20 - buffer.tell())
    return buffer.getvalue()


def _add_kept_folders(archive: zipfile.ZipFile, run: Path, room: int) -> None:
    """As many of a simulator's folders as fit. The archive's comment speaks of any others."""
    for folder in (each for parent in PARENTS for each in sorted(run.glob(f"{parent}/[0-9]*"))):
        with suppress(FileNotFoundError):  # its design has just left the front
            files = [each for each in folder.rglob("*") if each.is_file()]
            if (size := sum(each.stat().st_size for each in files)) > room:
                archive.comment = f"the solver's files past {MAX_MB} MB stay in {run}".encode()
                continue
            room -= size
            for file, data in [(each, each.read_bytes()) for each in files]:
                archive.writestr(file.relative_to(run).as_posix(), data, zipfile.ZIP_DEFLATED, 1)


if __name__ == "__main__":
    send(*sys.argv[2:]) if sys.argv[1] == "send" else run(*sys.argv[2:])
