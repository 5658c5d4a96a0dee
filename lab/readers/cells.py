"""One column's cells, packed so that ten million of them take little memory."""

from collections.abc import Iterator, Sequence

import numpy as np

from cellwright.lab.readers.numbers import numbers_or_nan

_BETWEEN = "\0"


class Cells:
    """Chunks of numbers, or of text. Text waits as one string until its meaning is known."""

    def __init__(self) -> None:
        self._chunks: list[str | np.ndarray] = []
        self._starts = [0]

    def __len__(self) -> int:
        return self._starts[-1]

    def append(self, chunk: Sequence[str] | np.ndarray) -> None:
        if isinstance(chunk, np.ndarray):
            self._chunks.append(chunk)
        elif (text := _BETWEEN.join(chunk)).count(_BETWEEN) < len(chunk):
            self._chunks.append(text)
        else:
            self._chunks.append(_BETWEEN.join(cell.replace(_BETWEEN, "\ufffd") for cell in chunk))
        self._starts.append(len(self) + len(chunk))

    def extend(self, other: "Cells") -> None:
        self._chunks += other._chunks
        self._starts += [len(self) + start for start in other._starts[1:]]

    def __iter__(self) -> Iterator[str]:
        for chunk in self._chunks:
            yield from map(str, _unpacked(chunk))

    def __getitem__(self, row: int) -> str:
        return self.at(np.array([row % len(self)]))[0]

    def at(self, rows: np.ndarray) -> list[str]:
        """The text of some rows, which must be in rising order."""
        found, bounds = [], np.searchsorted(rows, self._starts)
        for k in np.flatnonzero(np.diff(bounds)):
            cells = _unpacked(self._chunks[k])
            found += [str(cells[row]) for row in rows[bounds[k] : bounds[k + 1]] - self._starts[k]]
        return found

    def sample(self) -> list[str]:
        """The first cells, and some from all along."""
        first = np.arange(min(len(self), 500))
        return self.at(np.union1d(first, np.arange(0, len(self), len(self) // 500 + 1)))

    def numbers(self, mark: str) -> np.ndarray:
        """With NaN for what is not a number."""
        values = np.empty(len(self))
        for chunk, start, end in zip(self._chunks, self._starts, self._starts[1:], strict=False):
            text = isinstance(chunk, str)
            values[start:end] = numbers_or_nan(_unpacked(chunk), mark) if text else chunk
        return values

    def labels(self) -> tuple[list[str], np.ndarray]:
        """The distinct cells, and which of them each row has."""
        known: dict[str, int] = {}
        codes = (known.setdefault(cell, len(known)) for cell in self)
        found = np.fromiter(codes, np.int32, len(self))
        return list(known), found


def _unpacked(chunk: str | np.ndarray) -> Sequence:
    return chunk.split(_BETWEEN) if isinstance(chunk, str) else chunk  # type: ignore[return-value]
