"""Turns labels and a truth, as users hold them, into a list for each row."""

from collections.abc import Iterable
from typing import cast

import numpy as np
from numpy.typing import ArrayLike


def _rows(name: str, values: ArrayLike) -> list[list[object]]:
    if hasattr(values, "toarray"):  # SciPy's sparse matrices
        values = values.toarray()
    rows = np.asarray(values).tolist() if hasattr(values, "__array__") else values
    if isinstance(rows, (str, bytes, dict)) or not isinstance(rows, Iterable):
        raise ValueError(f"{name} must have an entry for each row, not be {type(values).__name__}")  # noqa: TRY004 - all bad input is a ValueError
    several = (list, tuple, set, frozenset, np.ndarray)
    entries = [list(cast(Iterable[object], row)) if isinstance(row, several) else [row] for row in rows]
    return [[value for value in row if not _missing(value)] for row in entries]


def _missing(value: object) -> bool:
    is_nan = isinstance(value, (float, np.floating)) and np.isnan(value)
    return bool(value is None or is_nan or type(value).__name__ == "NAType")  # pandas' NA


def label_rows(labels: ArrayLike) -> list[list[str]]:
    rows = _rows("labels", labels)
    shape: tuple[int, ...] = getattr(labels, "shape", ())
    if len(shape) == 2 and shape[1] > 1:
        if all(len(row) == shape[1] and set(row) <= {0, 1} for row in rows):
            return [[str(column) for column, value in enumerate(row) if value] for row in rows]
        rows = [[value for value in row if value != -1] for row in rows]  # padding
    texts = [[value.decode() if isinstance(value, bytes) else str(value) for value in row] for row in rows]
    return [sorted(row) for row in texts]  # a set's order differs from one run to the next


def truth_rows(truth: ArrayLike) -> list[list[int]]:
    def number(value: object) -> int:
        if not isinstance(value, (int, float, np.integer, np.floating)) or value % 1 != 0:
            raise ValueError(f"truth must hold row numbers, not {value!r}")
        return int(value)

    return [[number(value) for value in row] for row in _rows("truth", truth)]
