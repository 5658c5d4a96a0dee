"""A record of finished pieces of work, from which a long job resumes."""

import fcntl
import json
import os
from pathlib import Path
from typing import Any

from cellwright.common import interrupts
from cellwright.common.errors import InputError
from cellwright.common.storage import naming, write_atomic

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
        self._size = len(whole) + 1

    def append(self, entry: Any) -> None:
        interrupts.check()  # work that an interrupt broke into may look as if it had failed
        line = (json.dumps(entry) + "\n").encode()
        with naming(self._path), self._path.open("r+b", buffering=0) as file:
            fcntl.flock(file, fcntl.LOCK_EX)
            if file.seek(0, os.SEEK_END) != self._size:
                raise InputError(
                    f"Another run has written to {self._path} since this one read it. Open it "
                    "again once that run has ended."
                )
            try:
                written = 0
                while written < len(line):
                    written += file.write(line[written:])
                os.fsync(file.fileno())
            except BaseException:
                file.truncate(self._size)
                raise
        self._size += len(line)
        self.entries.append(json.loads(line))  # exactly what a resumed job would read
