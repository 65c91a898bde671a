"""Turns what users hold into the contiguous arrays that Go takes."""

import operator
from collections.abc import Iterator
from typing import Protocol, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _bridge

Floats = NDArray[np.float32]
Bytes = NDArray[np.uint8]
Integers = NDArray[np.int64]

BATCH_VALUES = 1 << 24
MOST_PADDING = 1 << 27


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
    check_padding(queries, positive("k", k), rows)
    return np.empty((queries, k), np.float64), np.empty((queries, k), np.int64)


def check_padding(queries: int, k: int, rows: int) -> None:
    if max(queries, 1) * (k - rows) > MOST_PADDING:
        raise ValueError(f"k is {k}, but there are only {rows} rows to find")


def positive(name: str, value: int | None) -> int:
    """Returns 0, which to Go means the default, for None."""
    if value is None:
        return 0
    if not hasattr(value, "__index__") or value < 1:
        raise ValueError(f"{name} is {value!r}, want a whole number, at least 1")
    return operator.index(value)
