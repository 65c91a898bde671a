"""Rows' attributes and filters' parameters, as the JSON that Go takes."""

import math
import sys
from collections.abc import Iterable, Mapping, Sequence
from json import JSONEncoder
from typing import Protocol, runtime_checkable

import numpy as np

from ._arrays import Bytes, Integers
from ._bridge import Json, Options
from ._ids import joined

Params = Mapping[str, object]


@runtime_checkable
class Frame(Protocol):
    """A table of pandas, Polars or Arrow."""

    @property
    def columns(self) -> Iterable[object]: ...
    def __len__(self) -> int: ...


AttributesLike = Iterable[Mapping[str, object] | None] | Frame

_encode = JSONEncoder(ensure_ascii=False, separators=(",", ":")).encode


class Attributes:
    """Those of new rows, which are converted a batch at a time."""

    def __init__(self, attributes: AttributesLike, rows: int) -> None:
        if isinstance(attributes, (Mapping, str)) or not isinstance(attributes, (Frame, Iterable)):
            raise ValueError("attributes must be a data frame, or a list with a dict for each row")  # noqa: TRY004 - as all bad input
        self._rows = attributes if isinstance(attributes, Frame) else list(attributes)
        if len(self._rows) != rows:
            raise ValueError(f"attributes of {len(self._rows)} rows for {rows} rows")

    def arrays(self, rows: range) -> tuple[Integers, Bytes]:
        some = self._rows[rows.start : rows.stop] if isinstance(self._rows, list) else _records(self._rows, rows)
        texts = []
        for row, attributes in zip(rows, some, strict=True):
            try:
                texts.append(_text(attributes))
            except (ValueError, RecursionError) as error:
                raise ValueError(f"row {row}: {error}") from None
        return joined(texts)


def _records(frame: Frame, rows: range) -> Sequence[Mapping[str, object]]:
    """Leaves out the cells that are missing."""
    names = list(getattr(frame, "column_names", None) or frame.columns)
    if len(set(names)) < len(names):
        raise ValueError(f"the attributes' columns must have different names, but they are {names}")
    if not names:
        return [{}] * len(rows)
    if hasattr(frame, "iloc"):
        records = frame.iloc[rows.start : rows.stop].to_dict("records")
    elif hasattr(frame, "slice"):
        part = frame.slice(rows.start, len(rows))
        records = part.to_dicts() if hasattr(part, "to_dicts") else part.to_pylist()
    else:
        raise ValueError(f"attributes cannot be read from a {type(frame).__name__}: give a list of dicts")
    return [{name: value for name, value in record.items() if not _is_missing(value)} for record in records]


def _is_missing(value: object) -> bool:
    pandas = sys.modules.get("pandas")
    if pandas is not None and (value is pandas.NA or value is pandas.NaT):
        return True
    return value is None or isinstance(value, (float, np.floating)) and math.isnan(value)


def _text(attributes: object) -> bytes:
    if attributes is None:
        return b""
    if not isinstance(attributes, Mapping):
        raise ValueError(f"its attributes must be a dict, not {type(attributes).__name__}")  # noqa: TRY004 - as all bad input
    return _encode(_plain(attributes, "attributes")).encode()


def _plain(value: object, name: str) -> Json:
    """Returns a value in JSON's types. It refuses what would come back as something else, but for arrays and tuples."""
    if isinstance(value, (np.ndarray, np.generic)) and value.dtype.kind not in "mM":
        value = value.tolist()
    if isinstance(value, float) and not math.isfinite(value):
        raise ValueError(f"{name} is {value}, want a finite number or None")
    if value is None or isinstance(value, (str, int, float)):
        return value
    if isinstance(value, (list, tuple)):
        return [_plain(element, f"an element of {name}") for element in value]
    if isinstance(value, Mapping):
        for key in value:
            if not isinstance(key, str):
                raise ValueError(f"{name} has the key {key!r}, want a string")  # noqa: TRY004 - as all bad input
        return {key: _plain(inner, f"{name}[{key!r}]") for key, inner in value.items()}
    raise ValueError(f"{name} is a {type(value).__name__}, want a string, a number, a boolean, None, or a list or dict of those")


def condition(where: str | None, params: Params | None) -> Options:
    """Returns the options of a filter."""
    if where is None:
        if params:
            raise ValueError("there are params, but no filter that takes them")
        return {}
    if not isinstance(where, str):
        raise ValueError(f'a filter is text such as "year >= $year", not a {type(where).__name__}')  # noqa: TRY004 - as all bad input
    values = {name: list(value) if isinstance(value, (set, frozenset, range)) else value for name, value in (params or {}).items()}
    return {"where": where, "params": _plain(values, "params")}
