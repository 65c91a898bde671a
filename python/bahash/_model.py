"""Training, encoding and decoding."""

import os
from collections.abc import Callable
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays, _labels
from ._arrays import Bytes, Floats, Vectors, positive
from ._bridge import Handle, Options, Reply, call, path_of
from ._progress import Progress, reporter

Mode = Literal["hash", "quantize"]
Metric = Literal["l2", "cosine", "ip"]
Method = Literal["ba", "itq", "pca", "lsh"]


class Model:
    """Turns vectors into codes and back. It comes from train or load, never changes, and can be pickled."""

    def __init__(self, handle: Handle, reply: Reply) -> None:
        about, self._handle = reply["model"], handle
        self.bits: int = about["bits"]
        self.dim: int = about["dim"]
        self.mode: str = about["mode"]
        self.metric: str = about["metric"]
        self.cells: int = about["cells"]
        self.hidden: int = about["hidden"]
        self.fingerprint: str = about["fingerprint"]

    def encode(self, x: ArrayLike, *, effort: int | None = None) -> Bytes:
        """Returns a row of ⌈bits/8⌉ bytes for each vector, in the order of numpy.packbits."""
        vectors, handle = Vectors("x", x), self._handle
        if effort is not None:
            handle = Handle()
            call("with_effort", handle.number, {"model": self._handle.number, "effort": effort})
        codes = np.empty((vectors.rows, (self.bits + 7) // 8), np.uint8)
        for rows, batch in vectors.batches():
            call("encode", handle.number, {}, batch, codes[rows.start : rows.stop], rows=rows)
        return codes

    def decode(self, codes: ArrayLike) -> Floats:
        """Returns the vectors that codes stand for."""
        packed = _arrays.packed("codes", codes)
        x = np.empty((len(packed), self.dim), np.float32)
        for rows in _arrays.spans(*x.shape):
            call("decode", self._handle.number, {}, packed[rows.start : rows.stop], x[rows.start : rows.stop])
        return x

    def save(self, path: str | os.PathLike[str]) -> None:
        call("save", self._handle.number, {"path": path_of(path)})

    def __reduce__(self) -> tuple[Callable[[bytes], "Model"], tuple[bytes]]:
        return _from_bytes, (call("write", self._handle.number, {})["blob"],)

    def __repr__(self) -> str:
        return f"<bahash.Model: {self.dim} dimensions to {self.bits} bits, {self.mode} mode, metric {self.metric}>"


def _from_bytes(file: bytes) -> Model:  # pickles hold this name
    handle = Handle()
    return Model(handle, call("read", handle.number, {}, np.frombuffer(file, np.uint8)))


def load(path: str | os.PathLike[str]) -> Model:
    """Reads a model that Model.save or the command wrote."""
    handle = Handle()
    return Model(handle, call("load", handle.number, {"path": path_of(path)}))


def train(
    x: ArrayLike,
    bits: int = 64,
    *,
    mode: Mode = "hash",
    metric: Metric = "l2",
    method: Method = "ba",
    cells: int | Literal["auto"] | None = None,
    hidden: int | None = None,
    seed: int = 0,
    max_rows: int = 100_000,
    iterations: int | None = None,
    tuning: bool = True,
    effort: int | None = None,
    queries: ArrayLike | None = None,
    truth: ArrayLike | None = None,
    labels: ArrayLike | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    checkpoint_every: float = 120,
    resume: bool = False,
    progress: Progress = None,
) -> Model:
    """Learns a model from the rows of x. The options are those of `bahash train`.

    queries is a sample of the vectors that will be searched for, and truth the rows that each should find, if not its nearest.
    labels has for each row a label, a list of them or None; or it has a column of 0s and 1s for each class.
    With a checkpoint file, Ctrl-C and a timer in seconds save the training there, and resume goes on from it.
    progress is True, False, or a function that takes each Step; by default it shows on a terminal or in a notebook.
    """
    if resume and checkpoint is None:
        raise ValueError("resume needs the checkpoint to go on from")
    checkpoint_path = "" if checkpoint is None else path_of(checkpoint)
    options: Options = {
        "bits": positive("bits", bits),
        "cells": -1 if cells == "auto" else positive("cells", cells or None),
        "hidden": positive("hidden", hidden or None),
        "iterations": -1 if iterations == 0 else positive("iterations", iterations),
        "effort": positive("effort", effort),
        "max_rows": 2**31 - 1 if max_rows == 0 else positive("max_rows", max_rows),
        "seed": seed,
        "tuning": tuning,
        "checkpoint_every": checkpoint_every,
        "resume": resume,
        "mode": mode,
        "metric": metric,
        "method": method,
        "checkpoint": checkpoint_path,
        "truth": None if truth is None else _labels.truth_rows(truth),
        "labels": None if labels is None else _labels.label_rows(labels),
    }
    asking = None if queries is None else Vectors("queries", queries)
    if asking is not None and asking.rows == 0:
        raise ValueError("there are no queries to tune for")
    handle = Handle()
    call("new_trainer", handle.number, options, None if asking is None else asking.read(range(asking.rows)))
    for rows, batch in Vectors("x", x).batches():
        call("add_to_trainer", handle.number, {}, batch, rows=rows)
    with reporter(progress) as report:
        return Model(handle, call("train", handle.number, {"path": checkpoint_path}, progress=report))
