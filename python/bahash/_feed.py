"""Hands new rows to a build or a change, a batch at a time."""

from numpy.typing import ArrayLike

from ._arrays import Vectors
from ._attributes import Attributes, AttributesLike
from ._bridge import Handle, call
from ._ids import Ids, IdsLike


class Feed:
    def __init__(self, x: ArrayLike, ids: IdsLike | None, attributes: AttributesLike | None) -> None:
        self.vectors = Vectors("x", x)
        self.ids = None if ids is None else Ids.of_rows(ids, self.vectors.rows)
        self._attributes = None if attributes is None else Attributes(attributes, self.vectors.rows)
        self.handle = Handle()

    def __call__(self) -> None:
        for rows, batch in self.vectors.batches():
            ids = (None, None) if self.ids is None else self.ids.arrays(rows)
            attributes = (None, None) if self._attributes is None else self._attributes.arrays(rows)
            call("feed", self.handle.number, {}, batch, *ids, *attributes, rows=rows)
        call("end_feed", self.handle.number, {})
