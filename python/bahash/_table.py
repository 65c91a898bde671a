"""Reads the hits and rows that Go returns. bridge/table.go is the other side."""

import itertools
import json
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._arrays import MOST_PADDING, Floats, Integers, check_padding
from ._bridge import Reply
from ._ids import Id, integer_if_spelled

Objects = NDArray[np.object_]
Hits = tuple[NDArray[np.float64], Integers | Objects]
HitsWithAttributes = tuple[NDArray[np.float64], Integers | Objects, Objects]


class Row(NamedTuple):
    """A row of an index. Its vector is as it is kept: of length 1 under cosine, and None with keep="none"."""

    id: Id
    vector: Floats | None
    attributes: dict[str, Any]  # only the caller knows their types


class Table:
    """Its ids are strings if text is True, integers where they spell one if it is False, and for None as the files have them."""

    def __init__(self, reply: Reply, text: bool | None) -> None:
        info, blob = reply["table"], memoryview(reply["blob"])
        bounds = itertools.pairwise(itertools.accumulate(info["sizes"], initial=0))
        counts, distances, numbers, spelled, self._vectors, self._attributes = (blob[start:end] for start, end in bounds)
        self._counts = np.frombuffer(counts, np.int64)
        self._distances = np.frombuffer(distances, np.float64)
        self._minus_one = info["minus_one"]
        text = info["text_ids"] if text is None else text
        integers = np.frombuffer(numbers, np.int64)
        self._ids: Integers | Objects = integers
        if not info["integers"]:
            pieces = itertools.pairwise([0, *integers.tolist()])
            ids = [str(spelled[start:end], "utf-8", "surrogateescape") for start, end in pieces]
            self._ids = np.array(ids if text else [integer_if_spelled(id) for id in ids], object)
        elif text:
            self._ids = np.array([str(id) for id in integers.tolist()], object)

    def hits(self, k: int | None, attributes: bool) -> Hits | HitsWithAttributes:
        """Returns a row of k columns for each query, or of as many as any has hits."""
        queries = len(self._counts)
        if k is not None and len(self._ids) == queries * k and not attributes:
            return self._distances.reshape(queries, k).copy(), self._ids.reshape(queries, k).copy()
        most = int(self._counts.max(initial=0))
        if k is None and queries * most - len(self._ids) > MOST_PADDING:
            raise ValueError(f"one of {queries} queries has {most} hits, too many to pad the others to: give k, or fewer queries at once")
        width = most if k is None else k
        check_padding(queries, width, most)
        found = np.arange(width) < self._counts[:, None]
        distances = np.full(found.shape, np.inf)
        distances[found] = self._distances
        # Where −1 is a row's id it cannot pad, or removing the results would remove that row.
        as_objects = self._ids.dtype == object or self._minus_one and not found.all()
        ids = np.full(found.shape, None, object) if as_objects else np.full(found.shape, -1, np.int64)
        ids[found] = self._ids
        if not attributes:
            return distances, ids
        dicts = np.full(found.shape, None, object)
        dicts[found] = self._dicts()
        return distances, ids, dicts

    def groups(self) -> list[list[Id]]:
        ids = self._ids.tolist()
        return [ids[start:end] for start, end in itertools.pairwise([0, *np.cumsum(self._counts).tolist()])]

    def rows(self) -> list[Row]:
        vectors: list[Floats | None] = [None] * len(self._ids)
        if len(self._vectors) > 0:
            vectors = [vector.copy() for vector in np.frombuffer(self._vectors, np.float32).reshape(len(self._ids), -1)]
        return [Row(*row) for row in zip(self._ids.tolist(), vectors, self._dicts(), strict=True)]

    def _dicts(self) -> list[dict[str, Any]]:
        dicts: list[dict[str, Any]] = json.loads(b"[" + self._attributes + b"]")
        return dicts
