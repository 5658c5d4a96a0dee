"""Arrays that long work keeps in files, so that it resumes."""

import io
from base64 import b64decode, b64encode
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import PlainSerializer, PlainValidator

from cellwright.common import interrupts
from cellwright.common.storage import write_atomic


def _saved(array: np.ndarray) -> bytes:
    content = io.BytesIO()
    np.save(content, array)
    return content.getvalue()


def _read(given: str | np.ndarray) -> np.ndarray:
    return np.load(io.BytesIO(b64decode(given))).astype(float) if isinstance(given, str) else given


# A model's field that a journal keeps to the bit, in its own precision, and gives back as doubles.
Array = Annotated[
    np.ndarray, PlainValidator(_read), PlainSerializer(lambda x: b64encode(_saved(x)).decode())
]


def keep(path: Path, array: np.ndarray) -> None:
    interrupts.check()
    write_atomic(path, _saved(array))


def once(path: Path, make: Callable[..., np.ndarray], *arguments: object) -> np.ndarray:
    if not path.exists():
        keep(path, make(*arguments))
    return np.load(path)
