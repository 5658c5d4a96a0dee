"""A record of finished pieces of work, from which a long job resumes."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from cellwright.codegen.errors import InputError
from cellwright.codegen.storage import write_atomic

FORMAT = 1


class Journal:
    """JSON lines after a header. A last line that was cut short is dropped."""

    def __init__(self, path: Path) -> None:
        self._path = path
        if not path.exists():
            write_atomic(path, json.dumps({"format": FORMAT}) + "\n")
        whole, _, torn = path.read_bytes().rpartition(b"\n")
        try:
            header, *self.entries = map(json.loads, whole.split(b"\n"))
            readable = header["format"] <= FORMAT
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(f"{path} is damaged. Move it away to start afresh.") from error
        if not readable:
            raise InputError(f"{path} is from a later release. Upgrade Cellwright.")
        if torn:
            write_atomic(path, whole + b"\n")

    def append(self, entry: Any) -> None:
        line = json.dumps(entry)
        with self._path.open("a") as file:
            file.write(line + "\n")
            file.flush()
            os.fsync(file.fileno())
        self.entries.append(json.loads(line))  # exactly what a resumed job would read


@contextmanager
def exclusive(folder: Path) -> Iterator[Path]:
    """Two jobs that wrote one record would spoil it."""
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / ".lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"Another run is working in {folder}. Wait, or use another --out."
        ) from None
    try:
        yield folder
    finally:
        lock.release()
