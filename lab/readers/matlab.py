"""The vectors of a MATLAB file, grouped into those that may be the columns of one log."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from cellwright.common.errors import DataError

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
        if matlab.matfile_version(file)[0] == 2:
            import h5py

            vectors = list(_in_hdf5("", "", h5py.File(path)))
        else:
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
    elif value.size == max(value.shape) > 1:
        load = partial(_scalars, flat) if value.dtype == object else flat.view
        yield _Vector(place, name, len(flat), load)
    elif value.ndim == 2 and 1 < min(value.shape) <= _WIDEST_MATRIX and value.dtype.kind in "iuf":
        columns = value.T if len(value) >= value.shape[1] else value
        yield from (_Vector(inner, "", len(column), column.view) for column in columns)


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


def _in_hdf5(place: str, name: str, node: Any) -> Iterator[_Vector]:
    """Version 7.3, in which a struct is a group and a cell array holds references."""
    kind = node.attrs.get("MATLAB_class", b"")
    if name.startswith("#") or "MATLAB_empty" in node.attrs or "MATLAB_object_decode" in node.attrs:
        return
    if hasattr(node, "items"):
        for field, child in node.items():
            yield from _in_hdf5(_within(place, name), field, child)
    elif node.dtype != object:
        if kind != b"char" and not node.dtype.names:
            yield from _in_array(place, name, node[()].T)
    elif node.size:
        references = node[()].ravel()
        first = node.file[references[0]]
        if hasattr(first, "items") or (first.size > 1 and not _is_text(first)):
            for k, each in enumerate(references, 1):
                # The fields of an array of structs have no class of their own.
                at = (place, f"{name}{{{k}}}") if kind else (f"{place}({k})", name)
                yield from _in_hdf5(*at, node.file[each])
        else:
            yield _Vector(place, name, node.size, partial(_referred, node.file, references))


def _is_text(node: Any) -> bool:
    return node.attrs.get("MATLAB_class") == b"char"


def _referred(file: Any, references: np.ndarray) -> np.ndarray:
    text = _is_text(file[references[0]])
    values = (file[each][()].ravel() for each in references)
    return np.array(["".join(map(chr, each)) if text else each[0] for each in values])
