"""A folder on disk or in object storage, whose files appear whole or not at all."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq
from pyarrow import fs

from microga_ray.errors import RefusedError, StorageError
from microga_ray.storage import uris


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
                self.system, self.root = fs.FileSystem.from_uri(uris.escaped(given))
            except (OSError, pa.ArrowException) as error:
                raise RefusedError(f"cannot use {self.label}: {self.reason(error)}") from None
        self.is_local = isinstance(self.system, fs.LocalFileSystem)

    def reason(self, error: Exception) -> str:
        """What went wrong here, without any secret of the URI."""
        return uris.scrub(getattr(error, "strerror", None) or str(error), self._given)

    def path(self, name: str) -> str:
        return f"{self.root.rstrip('/')}/{name}".rstrip("/")

    def sizes(self, name: str = "") -> dict[str, int]:
        """What a subfolder holds."""
        with self.reading(name):
            found = self.system.get_file_info(
                fs.FileSelector(self.path(name), allow_not_found=True)
            )
        return {each.base_name: each.size or 0 for each in found}

    @contextlib.contextmanager
    def reading(self, name: str) -> Iterator[None]:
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
            text = f"{where} is damaged or cannot be read: {self.reason(error)}"
            raise StorageError(text) from (None if uris.has_secrets(self._given) else error)

    def read(self, name: str) -> bytes:
        with self.system.open_input_stream(self.path(name)) as stream:
            return bytes(stream.read())

    def parquet(self, name: str) -> pq.ParquetFile:
        file = self.system.open_input_file(self.path(name))
        return pq.ParquetFile(file, page_checksum_verification=True)

    @contextlib.contextmanager
    def replacing(self, name: str) -> Iterator[pa.NativeFile]:
        """Arrow writes to a file of its own kind without waiting for the interpreter's lock."""
        if not self.is_local:
            buffer = pa.BufferOutputStream()
            yield buffer
            with self.system.open_output_stream(self.path(name)) as stream:
                stream.write(buffer.getvalue())
            return
        target = Path(self.path(name))
        draft = target.with_name(f".{target.name}.draft")  # a dataset's readers skip dot files
        try:
            with pa.OSFile(str(draft), "wb") as file:
                yield file
            with open(draft, "rb") as written:  # OSFile.fileno() fails below pyarrow 25
                os.fsync(written.fileno())
            draft.replace(target)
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
        with contextlib.suppress(FileNotFoundError):
            self.system.delete_file(self.path(name))
