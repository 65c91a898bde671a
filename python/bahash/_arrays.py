"""Turns what users hold into the contiguous arrays that Go takes."""

import operator
from collections.abc import Iterator, Sequence
from typing import Protocol, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _bridge

Floats = NDArray[np.float32]
Bytes = NDArray[np.uint8]
Integers = NDArray[np.int64]

BATCH_VALUES = 1 << 24


class _Table(Protocol):
    @property
    def shape(self) -> tuple[int, ...]: ...
    def __getitem__(self, rows: slice, /) -> ArrayLike: ...


def _numbers(name: str, values: ArrayLike) -> _bridge.Array:
    array = np.asarray(values)
    if array.dtype == object and array.ndim > 0:  # such as a pandas column of vectors
        array = np.array(array.tolist())
    if array.dtype.kind not in "fiub":
        raise ValueError(f"{name} must be a dense array of real numbers, not {type(values).__name__} of {array.dtype}")
    return array


def _check_shape(name: str, shape: tuple[int, ...]) -> None:
    if len(shape) != 2:
        hint = f"; for a single one, give [{name}]" if len(shape) == 1 else ""
        raise ValueError(f"{name} must have a row for each vector or code, but its shape is {tuple(shape)}{hint}")


class Vectors:
    """Rows that are read, and converted if need be, a batch at a time."""

    def __init__(self, name: str, x: ArrayLike) -> None:
        sliceable = len(getattr(x, "shape", ())) == 2 and hasattr(x, "__getitem__")
        table = cast(_Table, x if sliceable else _numbers(name, x))
        _check_shape(name, table.shape)
        self.rows, self.dim = table.shape
        self._name = name
        # A pandas 2 frame with a float index takes a plain slice for labels.
        self._by_position: _Table = getattr(table, "iloc", table)

    def read(self, rows: range) -> Floats:
        batch = _numbers(self._name, self._by_position[rows.start : rows.stop])
        # Callers have made room for just these rows, and would return what lay in the rest of it.
        if batch.shape != (len(rows), self.dim) and (batch.size > 0 or len(rows) > 0):
            raise ValueError(
                f"{self._name}[{rows.start}:{rows.stop}] has the shape {batch.shape}, not {(len(rows), self.dim)}: give a NumPy array"
            )
        with np.errstate(over="ignore"):  # Go names the infinite value
            return np.require(batch.reshape(len(rows), self.dim), np.float32, ["C", "A"])

    def batches(self) -> Iterator[tuple[range, Floats]]:
        for rows in spans(self.rows, self.dim):
            yield rows, self.read(rows)

    def sample(self, limit: int, seed: int) -> tuple[Integers | None, Floats]:
        """Returns the rows that the command would draw, after their numbers unless they are all."""
        if self.rows <= limit:
            return None, self.read(range(self.rows))
        drawn, x = np.empty(limit, np.int64), np.empty((limit, self.dim), np.float32)
        _bridge.call("sample", 0, {"rows": self.rows, "seed": seed}, drawn)
        for rows, batch in self.batches():
            lo, hi = np.searchsorted(drawn, [rows.start, rows.stop])
            x[lo:hi] = batch[drawn[lo:hi] - rows.start]
        return drawn, x


def spans(rows: int, width: int) -> Iterator[range]:
    """Cuts rows into batches. No rows make one too, so that Go checks the other arguments."""
    step = max(1, BATCH_VALUES // max(width, 1))
    for first in range(0, max(rows, 1), step):
        yield range(first, min(first + step, rows))


def packed(name: str, codes: ArrayLike) -> Bytes:
    """Takes uint8, or the int8 of sentence-transformers, which is 128 less."""
    array = np.asarray(codes)
    _check_shape(name, array.shape)
    if array.dtype == np.int8:
        array = array.view(np.uint8) ^ 0x80
    if array.dtype != np.uint8:
        raise ValueError(f"{name} must be packed into uint8, as by numpy.packbits(bits, axis=1), not {array.dtype}")
    return np.ascontiguousarray(array, np.uint8)


def doubles(name: str, values: ArrayLike) -> NDArray[np.float64]:
    """Takes a scalar as 1×1 and a vector as one row."""
    array = np.atleast_2d(_numbers(name, values))
    if array.ndim > 2 or array.size == 0:
        raise ValueError(f"{name} must have at most two axes and some values, but its shape is {array.shape}")
    return np.require(array, np.float64, ["C", "A"])


def results(queries: int, k: int, rows: int) -> tuple[NDArray[np.float64], Integers]:
    """Returns room for the distances and the ids of searches among so many rows."""
    most_padding = 1 << 27
    if positive("k", k) > rows and max(queries, 1) * (k - rows) > most_padding:
        raise ValueError(f"k is {k}, but there are only {rows} rows to find")
    return np.empty((queries, k), np.float64), np.empty((queries, k), np.int64)


def positive(name: str, value: int | None) -> int:
    """Returns 0, which to Go means the default, for None."""
    if value is None:
        return 0
    if not hasattr(value, "__index__") or value < 1:
        raise ValueError(f"{name} is {value!r}, want a whole number, at least 1")
    return operator.index(value)


class Ids:
    """Integers or strings. Go takes strings as their UTF-8 end to end, and where each ends."""

    def __init__(self, ids: ArrayLike) -> None:
        is_array = hasattr(ids, "__array__") and np.asarray(ids).dtype.kind in "iu"
        array = np.atleast_1d(np.asarray(list(ids) if isinstance(ids, set) else ids, None if is_array else object))
        if array.ndim != 1:
            raise ValueError(f"ids must have one axis, but their shape is {array.shape}")
        self.text = not is_array and len(array) > 0 and all(isinstance(id, (str, bytes)) for id in array)
        self._values: Sequence[bytes] | Integers
        if self.text:
            self._values = [id.encode() if isinstance(id, str) else bytes(id) for id in array]
        elif not is_array and not all(isinstance(id, (int, np.integer)) and not isinstance(id, bool) for id in array):
            raise ValueError("ids must be all integers or all strings")
        elif len(array) > 0 and not -(2**63) <= int(array.min()) <= int(array.max()) < 2**63:
            raise ValueError("an id does not fit int64: give the ids as strings")
        else:
            self._values = np.require(array, np.int64, ["C", "A"])

    def __len__(self) -> int:
        return len(self._values)

    def check_name(self, rows: int) -> None:
        if len(self) != rows:
            raise ValueError(f"{len(self)} ids for {rows} rows")
        ordered = np.sort(np.array(self._values, object if self.text else None))
        if len(repeated := ordered[1:][ordered[1:] == ordered[:-1]]) > 0:
            raise ValueError(f"the id {repeated[0].decode(errors='replace') if self.text else repeated[0]} is given twice")

    def arrays(self, rows: range | None = None) -> tuple[Integers, Bytes | None]:
        some = self._values if rows is None else self._values[rows.start : rows.stop]
        if isinstance(some, np.ndarray):
            return some, None
        return np.cumsum([len(id) for id in some], dtype=np.int64), np.frombuffer(b"".join(some) + b" ", np.uint8)


def split_text(text: bytes, ends: Integers) -> NDArray[np.object_]:
    """Is the inverse of Ids.arrays, with None for −1."""
    ids, start = np.full(ends.size, None, object), 0
    for i, end in enumerate(ends.ravel().tolist()):
        if end >= 0:
            ids[i], start = text[start:end].decode(errors="surrogateescape"), end
    return ids.reshape(ends.shape)
