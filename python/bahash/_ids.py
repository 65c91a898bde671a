"""Ids as users hold them, and as Go takes them."""

import re
from collections.abc import Iterable, Sequence
from uuid import UUID

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arrays import Bytes, Integers

Id = int | str
IdLike = int | np.integer | str | bytes | UUID
IdsLike = ArrayLike | UUID | Iterable[IdLike | None]

_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,18}")


class Ids:
    """Integers, or text. Go takes text as its UTF-8 end to end, and where each piece ends."""

    def __init__(self, values: Integers | list[bytes]) -> None:
        self._values = values
        self.text = isinstance(values, list)

    @classmethod
    def of_rows(cls, ids: IdsLike, rows: int) -> "Ids":
        """Takes an id for each of so many new rows."""
        array = _array(ids)
        if array.ndim != 1:
            raise ValueError(f"ids must have one axis, but their shape is {array.shape}")
        if len(array) != rows:
            raise ValueError(f"{len(array)} ids for {rows} rows")
        if array.dtype != object or all(map(_is_integer, array)):
            return cls(_integers(array))
        for row, id in enumerate(array):
            if not isinstance(id, (str, bytes, UUID)):
                raise ValueError(f"ids must be all integers or all strings, but that of row {row} is {id!r}")  # noqa: TRY004 - as all bad input
        return cls([_spelling(id) for id in array])

    @classmethod
    def to_find(cls, ids: IdsLike) -> "Ids":
        """Takes ids in any shape, as a search returns them. None is left out."""
        array = _array(ids).ravel()
        if array.dtype != object:
            return cls(_integers(array))
        return cls([_spelling(id) for id in array if id is not None])

    def first_text(self) -> str | None:
        """Returns the first id that spells no integer."""
        if not isinstance(self._values, list):
            return None
        ids = (integer_if_spelled(id.decode(errors="replace")) for id in self._values)
        return next((id for id in ids if isinstance(id, str)), None)

    def arrays(self, rows: range | None = None) -> tuple[Integers, Bytes | None]:
        some = self._values if rows is None else self._values[rows.start : rows.stop]
        return joined(some) if isinstance(some, list) else (some, None)


def arrays_to_find(ids: IdsLike | None) -> tuple[Integers | None, Bytes | None]:
    return (None, None) if ids is None else Ids.to_find(ids).arrays()


def joined(pieces: Sequence[bytes]) -> tuple[Integers, Bytes]:
    """Returns where each piece ends, and the pieces end to end. The space keeps that from being empty, which Go may take for none."""
    return np.cumsum([len(piece) for piece in pieces], dtype=np.int64), np.frombuffer(b"".join(pieces) + b" ", np.uint8)


def integer_if_spelled(id: str) -> Id:
    return int(id) if _INTEGER.fullmatch(id) and -(2**63) <= int(id) < 2**63 else id


def _array(ids: IdsLike) -> NDArray[np.generic]:
    """Returns an array of integers or of objects."""
    if hasattr(ids, "__array__"):
        array = np.atleast_1d(np.asarray(ids))
        return array if array.dtype.kind in "iu" else array.astype(object)
    if isinstance(ids, Iterable) and not isinstance(ids, (str, bytes)):
        return np.array(list(ids), object)
    return np.array([ids], object)


def _is_integer(id: object) -> bool:
    return isinstance(id, (int, np.integer)) and not isinstance(id, bool)


def _integers(array: NDArray[np.generic]) -> Integers:
    if len(array) > 0 and not -(2**63) <= int(array.min()) <= int(array.max()) < 2**63:
        raise ValueError("an id does not fit int64: give the ids as strings")
    return np.require(array, np.int64, ["C", "A"])


def _spelling(id: object) -> bytes:
    if isinstance(id, bytes):
        return bytes(id)
    if isinstance(id, str):
        return id.encode(errors="surrogateescape")
    if isinstance(id, UUID) or _is_integer(id):
        return str(id).encode()
    raise ValueError(f"an id is an integer, a string or a UUID, not {id!r}")
