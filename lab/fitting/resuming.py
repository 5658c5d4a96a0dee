"""An interrupted fit goes on from its last finished step, since it always takes the same ones."""

import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from itertools import count
from pathlib import Path
from typing import ParamSpec, TypeVar

import joblib

from cellwright.common.storage import cache_root, digest, exclusive, write_atomic

Given = ParamSpec("Given")
Found = TypeVar("Found")

_paths: ContextVar[Iterator[Path] | None] = ContextVar("paths", default=None)


@contextmanager
def resuming(*inputs: object) -> Iterator[Path]:
    """Steps are kept in the cache until the work on these inputs is done. Anything else in the
    folder that it gives stays there."""
    code = (each.read_bytes() for each in sorted(Path(__file__).parent.glob("*.py")))
    folder = cache_root() / "fits" / digest(str(joblib.hash(inputs)), *code)
    with exclusive(folder):
        token = _paths.set(folder / f"{each}.pickle" for each in count())
        try:
            yield folder
        finally:
            _paths.reset(token)
        for path in folder.glob("*.pickle"):
            path.unlink()


def step(work: Callable[Given, Found]) -> Callable[Given, Found]:
    @wraps(work)
    def kept(*arguments: Given.args, **options: Given.kwargs) -> Found:
        if (paths := _paths.get()) is None:
            return work(*arguments, **options)
        if (path := next(paths)).exists():
            return pickle.loads(path.read_bytes())
        found = work(*arguments, **options)
        write_atomic(path, pickle.dumps(found))
        return found

    return kept
