"""A folder on disk or in object storage, whose files appear whole or not at all."""

import contextlib
import os
import shutil
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import pyarrow as pa
import pyarrow.parquet as pq
from pyarrow import fs

from microga_ray.errors import RefusedError, StorageError
from microga_ray.storage import uris
from microga_ray.storage.waiting import interruptibly

_Value = TypeVar("_Value")
_CHUNK = 2**24  # bytes; on S3 each is a request, and could be of another version of the file
_TRIES_IN_USE = 20 if os.name == "nt" else 0
_GCS_RETRIES = "retry_limit_seconds=3"  # Arrow would go on for 15 minutes, without a word
_GCS_GAP = 1.0  # seconds that GCS wants between two writes to one object


class Folder:
    def __init__(self, location: str | os.PathLike[str]) -> None:
        if not isinstance(location, str | os.PathLike) or not os.fspath(location):
            raise TypeError(f"a run folder must be a path or a URI, not {location!r}")
        given = os.fspath(location)
        self.label, self._given = uris.without_secrets(given), given
        if not uris.is_uri(given):
            self.system, self.root = fs.LocalFileSystem(), str(Path(given).expanduser().absolute())
        else:
            try:
                self.system, self.root = interruptibly(lambda: _connect(given))
            except (OSError, pa.ArrowException) as error:
                raise RefusedError(f"cannot use {self.label}: {self.reason(error)}") from None
        self.is_local = isinstance(self.system, fs.LocalFileSystem)
        self.before_change: Callable[[], None] = lambda: None  # may raise, to prevent it
        self._uploaded_at: dict[str, float] = {}

    def reason(self, error: Exception) -> str:
        """What went wrong here, without any secret of the URI."""
        return uris.scrub(getattr(error, "strerror", None) or str(error), self._given)

    def path(self, name: str) -> str:
        return f"{self.root.rstrip('/')}/{name}".rstrip("/")

    def listing(self, name: str = "") -> list[fs.FileInfo]:
        selector = fs.FileSelector(self.path(name), allow_not_found=True)
        return list(self._call(lambda: self.system.get_file_info(selector)))

    def sizes(self, name: str = "") -> dict[str, int]:
        """What a subfolder holds."""
        with self.reading(name, or_damaged=False):
            return {each.base_name: each.size or 0 for each in self.listing(name)}

    def info(self, name: str) -> fs.FileInfo:
        return self._call(lambda: self.system.get_file_info(self.path(name)))

    @contextlib.contextmanager
    def reading(self, name: str, *, or_damaged: bool = True) -> Iterator[None]:
        """Name the file in whatever goes wrong with reading it."""
        where = f"{self.label.partition('?')[0].rstrip('/')}/{name}"
        try:
            yield
        except FileNotFoundError as error:
            raise StorageError(f"{where} is missing") from error
        except PermissionError as error:
            raise StorageError(f"{where} cannot be read: permission denied") from error
        except (
            OSError,
            ValueError,
            LookupError,
            TypeError,
            AttributeError,
            pa.ArrowException,
        ) as error:
            text = f"{where} {'is damaged or ' * or_damaged}cannot be read: {self.reason(error)}"
            raise StorageError(text) from (None if uris.has_secrets(self._given) else error)

    def read(self, name: str) -> bytes:
        def read_whole() -> bytes:
            # A stream, since on GCS a seekable file waits for the server with Python's lock held.
            with self.system.open_input_stream(self.path(name)) as stream:
                return b"".join(iter(lambda: stream.read(_CHUNK), b""))

        return self._call(read_whole)

    def parquet(self, name: str) -> pq.ParquetFile:
        if self.is_local:
            file = self.system.open_input_file(self.path(name))
        else:
            file = pa.BufferReader(self.read(name))
        return pq.ParquetFile(file, page_checksum_verification=True)

    @contextlib.contextmanager
    def replacing(self, name: str) -> Iterator[pa.NativeFile]:
        """Arrow writes to a file of its own kind without waiting for the interpreter's lock."""
        if not self.is_local:
            buffer = pa.BufferOutputStream()
            yield buffer
            interruptibly(lambda: self._upload(name, buffer.getvalue()))
            return
        target = Path(self.path(name))
        draft = target.with_name(f".{target.name}.draft")  # a dataset's readers skip dot files
        self.before_change()
        try:
            with pa.OSFile(str(draft), "wb") as file:
                yield file
            with open(draft, "r+b") as written:  # OSFile.fileno() fails below pyarrow 25
                os.fsync(written.fileno())
            self.before_change()
            _once_unused(lambda: draft.replace(target))
        finally:
            draft.unlink(missing_ok=True)

    def write(self, name: str, data: bytes) -> None:
        with self.replacing(name) as file:
            file.write(data)

    @contextlib.contextmanager
    def parquet_writer(self, name: str, schema: pa.Schema) -> Iterator[Any]:
        repetitive = [
            field.name for field in schema if field.name == "island" or field.type == pa.string()
        ]
        options = {
            "use_dictionary": repetitive,
            "write_statistics": False,
            "write_page_checksum": True,
        }
        with self.replacing(name) as file, pq.ParquetWriter(file, schema, **options) as writer:
            yield writer

    def write_table(self, name: str, table: pa.Table) -> None:
        with self.parquet_writer(name, table.schema) as writer:
            writer.write_table(table)

    def delete(self, name: str) -> None:
        self.before_change()
        with contextlib.suppress(FileNotFoundError):
            _once_unused(lambda: self._call(lambda: self.system.delete_file(self.path(name))))

    def write_tree(self, name: str, files: Iterable[tuple[str, bytes]]) -> None:
        """Make a subfolder of these files. On a disk it appears whole or not at all."""
        if not self.is_local:
            for file, data in files:
                self.write(f"{name}/{file}", data)
            return
        target = Path(self.path(name))
        draft = target.with_name(".draft")
        self.delete_tree(name)
        shutil.rmtree(draft, ignore_errors=True)
        draft.mkdir(parents=True)
        for file, data in files:
            (draft / file).parent.mkdir(parents=True, exist_ok=True)
            (draft / file).write_bytes(data)
        draft.rename(target)

    def delete_tree(self, name: str) -> None:
        self.before_change()
        with contextlib.suppress(FileNotFoundError):
            self._call(lambda: self.system.delete_dir(self.path(name)))

    def _call(self, request: Callable[[], _Value]) -> _Value:
        return request() if self.is_local else interruptibly(request)

    def _upload(self, name: str, data: pa.Buffer) -> None:
        if self.system.type_name == "gcs" and name in self._uploaded_at:
            time.sleep(max(self._uploaded_at[name] + _GCS_GAP - time.monotonic(), 0))
        self.before_change()
        with self.system.open_output_stream(self.path(name), compression=None) as stream:
            stream.write(data)
        if "/" not in name:  # the history's many parts are written once
            self._uploaded_at[name] = time.monotonic()


def _once_unused(change: Callable[[], object]) -> None:
    """Windows will not replace or delete a file while a reader or a virus scanner has it open."""
    for _ in range(_TRIES_IN_USE):
        try:
            change()
            return
        except PermissionError:
            time.sleep(0.05)
    change()


def _connect(location: str) -> tuple[fs.FileSystem, str]:
    uri = uris.parse(uris.escaped(location))
    if uri.scheme in ("gs", "gcs") and "retry_limit_seconds=" not in location:
        uri.options.append(_GCS_RETRIES)
    system, root = fs.FileSystem.from_uri(str(uri))
    return system, root
