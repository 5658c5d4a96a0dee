"""Atomic writes, locks, and the cache of tools and builds."""

import functools
import hashlib
import io
import logging
import os
import shutil
import tarfile
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import platformdirs
from filelock import FileLock, Timeout

from cellwright.common import interrupts

Content = str | bytes | Iterator[str]

_log = logging.getLogger(__name__)
_used: set[Path] = set()  # of the cached folders


def write_atomic(path: Path, content: Content, executable: bool = False) -> None:
    """A reader sees the old file or the new one, whatever interrupts the write."""
    write_together({path: content}, executable=executable)


def write_together(
    files: Mapping[Path, Content], durable: bool = False, executable: bool = False
) -> None:
    """No file is replaced until all are written. `durable` ones also outlast a loss of power."""
    partials = {path: path.with_name(f".{path.name}.{_unique()}.partial") for path in files}

    def publish() -> None:
        for path, partial in partials.items():
            if partial.exists():
                partial.replace(path)

    try:
        for path, partial in partials.items():
            with naming(path):
                _write(partial, files[path], durable)
            if executable:
                partial.chmod(0o755)
        try:
            publish()
        except KeyboardInterrupt:
            publish()
            raise
    finally:
        for partial in filter(Path.exists, partials.values()):
            partial.unlink()


def _write(path: Path, content: Content, durable: bool) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        for part in [content] if isinstance(content, str | bytes) else content:
            file.write(part.encode() if isinstance(part, str) else part)
        if durable:
            file.flush()
            os.fsync(file.fileno())


def _unique() -> str:
    return uuid.uuid4().hex[:8]


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """The error of a full disk does not say which file met it."""
    try:
        yield
    except OSError as error:
        error.filename = str(path)
        raise


@contextmanager
def exclusive(folder: Path) -> Iterator[None]:
    """Two commands that worked in one folder would mix their files, so the second waits."""
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / ".lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        _log.warning("Waiting for another run that is working in %s", folder)
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


def digest(*parts: str | bytes) -> str:
    """A content key in which the boundaries between parts count."""
    total = hashlib.sha256()
    for part in parts:
        total.update(hashlib.sha256(part.encode() if isinstance(part, str) else part).digest())
    return total.hexdigest()[:32]


def cache_root() -> Path:
    chosen = os.environ.get("CELLWRIGHT_CACHE")
    return Path(chosen).absolute() if chosen else platformdirs.user_cache_path("cellwright")


def packed_tools() -> dict[str, bytes]:
    """The downloaded tools that this process has needed, for a machine that cannot get them."""
    packed = {}
    for folder in sorted(x for x in _used if x.parent.name == "tools" and x.is_dir()):
        content = io.BytesIO()
        with tarfile.open(fileobj=content, mode="w") as archive:
            archive.add(folder, ".")
        packed[folder.name] = content.getvalue()
    return packed


def unpack_tools(packed: Mapping[str, bytes]) -> None:
    for key, content in packed.items():
        with tarfile.open(fileobj=io.BytesIO(content)) as archive:
            cached_folder("tools", key, functools.partial(archive.extractall, filter="data"))


def cached_folder(kind: str, key: str, fill: Callable[[Path], None]) -> Path:
    """The folder for `key`, which `fill` makes once. It appears whole or not at all."""
    folder = cache_root() / kind / key
    _used.add(folder)
    if folder.is_dir():
        return folder
    folder.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(folder.with_name(f"{key}.lock")):
        if not folder.is_dir():
            for abandoned in folder.parent.glob(f"{key}.*.partial"):
                shutil.rmtree(abandoned, ignore_errors=True)
            # A tool that outlived a killed run may still be writing to its folder.
            partial = folder.with_name(f"{key}.{_unique()}.partial")
            partial.mkdir()
            try:
                fill(partial)
                interrupts.check()
                partial.rename(folder)
            finally:
                shutil.rmtree(partial, ignore_errors=True)
    return folder
