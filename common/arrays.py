"""Arrays that long work keeps in files, so that it resumes."""

import io
from collections.abc import Callable
from pathlib import Path

import numpy as np

from cellwright.common import interrupts
from cellwright.common.storage import write_atomic


def keep(path: Path, array: np.ndarray) -> None:
    interrupts.check()
    content = io.BytesIO()
    np.save(content, array)
    write_atomic(path, content.getvalue())


def once(path: Path, make: Callable[..., np.ndarray], *arguments: object) -> np.ndarray:
    if not path.exists():
        keep(path, make(*arguments))
    return np.load(path)
