"""Calls into the shared library. bridge/exports.go is the other side."""

import ctypes
import functools
import inspect
import itertools
import json
import os
import sys
import warnings
import weakref
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TypeAlias, TypedDict, cast

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.generic]
Json: TypeAlias = "str | float | Sequence[Json] | Mapping[str, Json] | None"
Options = Mapping[str, Json]


class Step(TypedDict):
    """One step of a training. docs/training.md explains the figures."""

    stage: str
    iteration: int
    of: int
    penalty: float
    error: float
    bits_changed: float
    recall: float
    query_recall: float
    class_map: float
    solver_iterations: float
    kept: bool


class ModelInfo(TypedDict):
    bits: int
    dim: int
    mode: str
    metric: str
    cells: int
    hidden: int
    fingerprint: str


class StoreInfo(TypedDict):
    """Describes an index. attributes has each name that a row has had, and the kinds of its values."""

    rows: int
    next_row: int
    dim: int
    metric: str
    keep: str
    text_ids: bool
    attributes: dict[str, str]
    file_size: int


class ChangeInfo(TypedDict):
    first_row: int
    added: int
    replaced: int
    removed: int


class TableInfo(TypedDict):
    sizes: list[int]
    integers: bool
    text_ids: bool
    minus_one: bool


class Reply(TypedDict, total=False):
    count: int
    model: ModelInfo
    store: StoreInfo
    changed: ChangeInfo
    table: TableInfo
    feed: bool
    blob: bytes
    step: Step
    warning: str
    kind: str
    message: str
    errno: int
    row: int


class _Array(ctypes.Structure):
    _fields_ = [("data", ctypes.c_void_p), ("rows", ctypes.c_int64), ("cols", ctypes.c_int64)]


class _Bytes(ctypes.Structure):
    _fields_ = [("data", ctypes.c_void_p), ("size", ctypes.c_int64)]

    def read(self) -> bytes:
        return (ctypes.c_char * self.size).from_address(self.data).raw if self.size else b""


class _Call(ctypes.Structure):
    _fields_ = [
        ("operation", ctypes.c_char_p),
        ("options", ctypes.c_char_p),
        ("handle", ctypes.c_int64),
        ("count", ctypes.c_int64),
        ("arrays", ctypes.POINTER(_Array)),
        ("job", ctypes.c_size_t),
        ("status", ctypes.c_int64),
        ("reply", _Bytes),
        ("blob", _Bytes),
    ]


_RUNNING, _HAPPENING, _SUCCEEDED, _FAILED = range(4)

_owner: int | None = None  # the process that loaded the library
_handles = itertools.count(1)
# The arrays that Go may be using. An entry stays if a second Ctrl-C keeps a call from being ended.
_in_use: dict[int, tuple[_Call, Sequence[Array | None]]] = {}


@functools.cache
def _load() -> ctypes.CDLL:
    global _owner
    _owner = os.getpid()
    library = ctypes.CDLL(str(Path(__file__).with_name("libbahash.dll" if sys.platform == "win32" else "libbahash.so")))
    for function in library.bahashStart, library.bahashWait, library.bahashEnd:
        function.argtypes, function.restype = [ctypes.POINTER(_Call)], None
    return library


def forked() -> bool:
    """Go's threads do not survive a fork, so a child must never enter the library that its parent loaded."""
    return _owner is not None and _owner != os.getpid()


def _plain(value: object) -> object:
    if isinstance(value, np.generic):
        return value.item()
    raise ValueError(f"an option is {value!r}, want a number or a string")


def _describe(array: Array | None) -> _Array:
    return _Array() if array is None else _Array(array.ctypes.data, len(array), array.shape[1] if array.ndim > 1 else 1)


def _error(reply: Reply, rows: Sequence[int] | NDArray[np.int64] | None) -> Exception:
    message = reply["message"]
    if "row" in reply:
        message = f"row {reply['row'] if rows is None else rows[reply['row']]}: {message}"
    if reply["kind"] == "file":
        return OSError(reply["errno"], message) if "errno" in reply else OSError(message)
    return ValueError(message) if reply["kind"] == "value" else RuntimeError(message)


def warn(message: str) -> None:
    """Warns in the name of the nearest caller outside this package."""
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    warnings.warn(message, stacklevel=level)


def call(
    operation: str,
    handle: int,
    options: Options,
    *arrays: Array | None,
    rows: Sequence[int] | NDArray[np.int64] | None = None,
    progress: Callable[[Step], None] | None = None,
    feed: Callable[[], None] | None = None,
) -> Reply:
    """Runs an operation without the GIL. The arrays are contiguous, and rows numbers the first one's for errors.

    feed is called when the operation waits for its rows.
    """
    if forked():
        raise RuntimeError(
            "bahash was used before this process was forked, and cannot run in the child: "
            'start processes with multiprocessing.get_context("spawn")'
        )
    library = _load()
    text = json.dumps(options, default=_plain, allow_nan=False, ensure_ascii=False).encode()
    c = _Call(operation.encode(), text, handle, len(arrays), (_Array * len(arrays))(*map(_describe, arrays)))
    _in_use[id(c)] = c, arrays
    try:
        library.bahashStart(c)
        while True:
            reply = cast(Reply, json.loads(c.reply.read() or b"{}"))
            if c.status == _SUCCEEDED:
                reply["blob"] = c.blob.read()
                return reply
            if c.status == _FAILED:
                raise _error(reply, rows)
            if "warning" in reply:
                warn(reply["warning"])
            if "feed" in reply and feed:
                feed()
            if "step" in reply and progress:
                progress(reply["step"])
            library.bahashWait(c)
    finally:
        if not forked():
            library.bahashEnd(c)
        del _in_use[id(c)]


class Handle:
    """Names an object on the Go side for as long as it lives itself."""

    def __init__(self) -> None:
        self.number = next(_handles)
        weakref.finalize(self, _free, self.number)

    def __reduce__(self) -> str:
        raise TypeError("of bahash's objects only a Model can be pickled or copied; save an Index, and open it again")


def _free(number: int) -> None:
    if _owner == os.getpid():
        call("free", number, {})


def path_of(path: str | os.PathLike[str]) -> str:
    if not (name := os.fsdecode(path)):
        raise ValueError("the file's name is empty")
    return name
