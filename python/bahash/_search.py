"""Searching one index or several."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal, TypedDict, overload

from numpy.typing import ArrayLike

from ._arrays import Floats, Vectors, positive
from ._attributes import Params, condition
from ._bridge import Handle, Options, call
from ._ids import IdsLike, arrays_to_find
from ._table import Hits, HitsWithAttributes, Table

if TYPE_CHECKING:
    from typing_extensions import Unpack


class SearchOptions(TypedDict, total=False):
    recall: float
    where: str | None
    params: Params | None
    among: IdsLike | None
    min_cosine: float | None
    max_distance: float | None
    probes: int | None
    shortlist: int | None


class Searchable:
    """What an Index and an IndexGroup share."""

    def _stores(self) -> tuple[Sequence[Handle], bool | None]:
        """Returns the indexes, and whether their ids come back as text."""
        raise NotImplementedError

    @overload
    def search(
        self, queries: ArrayLike, k: int | None = None, *, attributes: Literal[False] = False, **options: "Unpack[SearchOptions]"
    ) -> Hits: ...
    @overload
    def search(
        self, queries: ArrayLike, k: int | None = None, *, attributes: Literal[True], **options: "Unpack[SearchOptions]"
    ) -> HitsWithAttributes: ...
    def search(
        self, queries: ArrayLike, k: int | None = None, *, attributes: bool = False, **options: "Unpack[SearchOptions]"
    ) -> Hits | HitsWithAttributes:
        """Returns the distances and the ids of each query's k nearest rows, and with attributes=True also their dicts.

        recall: the share of the true neighbours to find, 0.95 by default.
        where, params: a filter such as "year >= $year", and the values of its parameters.
        among: the ids that are allowed.
        min_cosine or max_distance: leaves out the rows that are farther. k is 10 by default, but with these it is all the rest.
        probes, shortlist: replace what each query would choose.

        Distances are squared, and under cosine 2 − 2·cos. Where there are too few rows, they are
        infinite and the ids −1, or None among strings and in an index that has the id −1.
        """
        vectors = Vectors("queries", queries)
        return self._search(vectors.read(range(vectors.rows)), None, k, attributes, **options)

    def _search(
        self, queries: Floats | None, like: IdsLike | None, k: int | None, attributes: bool, **options: "Unpack[SearchOptions]"
    ) -> Hits | HitsWithAttributes:
        for name in options.keys() - SearchOptions.__optional_keys__:
            raise TypeError(f"a search has no option {name!r}, but {', '.join(SearchOptions.__annotations__)}")
        recall = options.get("recall", 0.95)
        if not 0 < recall <= 1:  # Go would take 0 for the default
            raise ValueError(f"the recall must lie between 0 and 1, not {recall}")
        within = threshold(options.get("min_cosine"), options.get("max_distance"))
        if k is None and not within:
            k = 10
        handles, text = self._stores()
        request: Options = {
            "stores": [handle.number for handle in handles],
            "k": positive("k", k),
            "recall": recall,
            "probes": positive("probes", options.get("probes")),
            "shortlist": positive("shortlist", options.get("shortlist")),
            "attributes": bool(attributes),
            **within,
            **condition(options.get("where"), options.get("params")),
        }
        reply = call("search", 0, request, queries, *arrays_to_find(options.get("among")), *arrays_to_find(like))
        return Table(reply, text).hits(k, attributes)


def threshold(min_cosine: float | None, max_distance: float | None) -> Options:
    given = {name: value for name, value in {"min_cosine": min_cosine, "max_distance": max_distance}.items() if value is not None}
    for name, value in given.items():
        if not math.isfinite(value):
            raise ValueError(f"{name} is {value}, want a finite number")
    return given
