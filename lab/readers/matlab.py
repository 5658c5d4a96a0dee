"""The vectors of a MATLAB file, grouped into those that may be the columns of one log."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from cellwright.common.errors import DataError
from cellwright.lab.readers import limits
from cellwright.lab.readers.matlab_sizes import check_matlab

Frame = dict[str, Callable[[], np.ndarray]]  # by title, what loads each column

_WIDEST_MATRIX = 100


@dataclass(frozen=True)
class _Vector:
    place: str  # the struct or matrix that holds it
    name: str
    rows: int
    load: Callable[[], np.ndarray]


def matlab_frames(path: Path, chosen: str | None) -> Iterator[list[tuple[str, Frame]]]:
    """First with each struct apart; then with all vectors of one length together."""
    from scipy.io import matlab

    with path.open("rb") as file:
        version = matlab.matfile_version(file)[0]
        if version == 2:
            import h5py

            vectors = list(_in_hdf5("", "", h5py.File(path), 0, set()))
            limits.check_size(path, 8 * sum(each.rows for each in vectors))
        else:
            if version == 1:  # version 4 has neither compression nor structs
                check_matlab(path)
            variables = matlab.loadmat(file, chars_as_strings=False)  # twice as fast
            vectors = [v for name, each in variables.items() for v in _in_array("", name, each)]
    if not vectors:
        raise DataError(
            f"{path} has no vectors of numbers. Only MATLAB can open its tables and timetables: "
            'save table2struct(data, "ToScalar", true), or use writetable.'
        )
    if chosen is not None:
        places = ", ".join(list(dict.fromkeys(each.place for each in vectors if each.place))[:9])
        vectors = [each for each in vectors if f"{each.place}.".startswith(f"{chosen}.")]
        if not vectors:
            raise DataError(f"{path} has no struct {chosen!r}. It has {places or 'none'}.")
    for apart in (True, False):
        frames: dict[tuple[str, int], Frame] = defaultdict(dict)
        for each in vectors:
            frame = frames[each.place if apart else "", each.rows]
            # Spaces keep a repeated name apart, so that it is seen as a second column.
            frame[each.name + " " * len(frame)] = each.load
        yield [
            (f"MATLAB's {place!r}" if place else "MATLAB's vectors", frame)
            for (place, _), frame in frames.items()
        ]


def _within(place: str, name: str) -> str:
    return f"{place}.{name}" if place else name


def _in_array(place: str, name: str, value: Any) -> Iterator[_Vector]:
    if type(value) is not np.ndarray or name.startswith("__") or not value.size:
        return
    inner, flat = _within(place, name), value.ravel()
    if fields := value.dtype.names:
        if value.size > 1 and all(_is_scalar(each[f]) for each in flat for f in fields):
            # A struct for each row.
            yield from (_Vector(inner, f, len(flat), partial(_scalars, flat[f])) for f in fields)
            return
        for k, each in enumerate(flat, 1):
            for field in fields:
                yield from _in_array(
                    f"{inner}({k})" if len(flat) > 1 else inner, field, each[field]
                )
    elif value.dtype.kind == "U":
        if value.ndim == 2 and len(value) > 1:
            yield _Vector(place, name, len(value), partial(_scalars, value))
    elif value.dtype == object and not _is_scalar(flat[0]):
        for k, each in enumerate(flat, 1):
            yield from _in_array(place, f"{name}{{{k}}}", each)
    elif value.dtype == object:
        if value.size == max(value.shape) > 1:
            yield _Vector(place, name, len(flat), partial(_scalars, flat))
    else:
        yield from _in_numbers(place, name, value.shape, value.dtype, value.view)


def _in_numbers(
    place: str, name: str, shape: tuple[int, ...], dtype: np.dtype, load: Callable[[], np.ndarray]
) -> Iterator[_Vector]:
    """A vector, or the columns of a matrix. None is loaded yet."""

    def column(index: int) -> np.ndarray:
        return load()[:, index] if shape[0] >= shape[1] else load()[index]

    if math.prod(shape) == max(shape, default=0) > 1:
        yield _Vector(place, name, max(shape), lambda: load().ravel())
    elif len(shape) == 2 and 1 < min(shape) <= _WIDEST_MATRIX and dtype.kind in "iuf":
        for index in range(min(shape)):
            yield _Vector(_within(place, name), "", max(shape), partial(column, index))


def _is_scalar(value: Any) -> bool:
    """A number, or a line of text."""
    if not isinstance(value, np.ndarray) or value.dtype.kind not in "biufU":
        return False
    return value.size <= 1 or (value.dtype.kind == "U" and len(value) == 1)


def _scalars(cells: np.ndarray) -> np.ndarray:
    if any(each.dtype.kind == "U" for each in cells):
        texts = [each.tobytes().decode("utf-32-le") if each.dtype == "U1" else "" for each in cells]
        return np.array(texts, dtype=object)
    return np.array([each.item() if each.size else np.nan for each in cells], dtype=float)


def _in_hdf5(place: str, name: str, node: Any, depth: int, seen: set[int]) -> Iterator[_Vector]:
    """Version 7.3, in which a struct is a group and a cell array holds references."""
    kind = node.attrs.get("MATLAB_class", b"")
    if name.startswith("#") or "MATLAB_empty" in node.attrs or "MATLAB_object_decode" in node.attrs:
        return
    path = Path(node.file.filename)
    if hasattr(node, "items") or node.dtype == object:
        if hash(node) in seen:  # links may lead to one group by countless ways, or in a circle
            return
        seen.add(hash(node))
        limits.check_nesting(path, depth)
    if hasattr(node, "items"):
        for field, child in node.items():
            yield from _in_hdf5(_within(place, name), field, child, depth + 1, seen)
    elif node.dtype != object:
        if kind != b"char" and not node.dtype.names:
            load = cache(lambda: node[()].T)
            yield from _in_numbers(place, name, node.shape[::-1], node.dtype, load)
    elif node.size:
        limits.check_arrays(path, node.size)
        references = node[()].ravel()
        first = node.file[references[0]]
        if hasattr(first, "items") or (first.size > 1 and not _is_text(first)):
            for k, each in enumerate(references, 1):
                # The fields of an array of structs have no class of their own.
                at = (place, f"{name}{{{k}}}") if kind else (f"{place}({k})", name)
                yield from _in_hdf5(*at, node.file[each], depth + 1, seen)
        else:
            yield _Vector(place, name, node.size, partial(_referred, node.file, references))


def _is_text(node: Any) -> bool:
    return node.attrs.get("MATLAB_class") == b"char"


def _referred(file: Any, references: np.ndarray) -> np.ndarray:
    text = _is_text(file[references[0]])
    values = (file[each][()].ravel() for each in references)
    return np.array(["".join(map(chr, each)) if text else each[0] for each in values])
