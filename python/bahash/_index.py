"""The saved index."""

import itertools
import os
import weakref
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Literal, NamedTuple, overload

from numpy.typing import ArrayLike

from ._arrays import Floats, Vectors, positive
from ._attributes import AttributesLike, Params, condition
from ._bridge import Handle, Options, StoreInfo, call, forked, path_of, warn
from ._feed import Feed
from ._ids import Id, IdLike, Ids, IdsLike, arrays_to_find
from ._model import Metric, Model
from ._progress import Progress, reporter
from ._search import Searchable, SearchOptions, threshold
from ._table import Hits, HitsWithAttributes, Row, Table
from ._temporary import Temporary

if TYPE_CHECKING:
    from typing_extensions import Unpack

Keep = Literal["float32", "float16", "none"]
Path = str | os.PathLike[str]


class Changed(NamedTuple):
    """What a change did. New rows without ids are numbered from first_row on, and each new row is added or replaces one."""

    first_row: int
    added: int
    replaced: int
    removed: int


class Index(Searchable):
    """Rows with ids and attributes, which it searches at a stated recall. It is the file of `bahash index`.

    It comes from Index.build, Index.create or Index.open. A change is on the disk when it returns, and after an
    error none of it is. Any threads and processes may use one file at once, and each call sees all earlier changes.

    text_ids says whether ids come back as strings, or is None until the first rows settle that.
    Set it to True to add text ids to an index of integers.
    """

    def __init__(self, handle: Handle, temporary: Temporary | None = None) -> None:
        self._handle, self._temporary = handle, temporary
        self.text_ids: bool | None = None
        if temporary is not None:
            weakref.finalize(self, temporary.drop)

    @classmethod
    def build(
        cls,
        x: ArrayLike,
        ids: IdsLike | None = None,
        attributes: AttributesLike | None = None,
        *,
        path: Path | None = None,
        metric: Metric | None = None,
        bits: int | None = None,
        keep: Keep = "float32",
        model: Model | None = None,
        queries: ArrayLike | None = None,
        seed: int = 0,
        progress: Progress = None,
    ) -> "Index":
        """Indexes the rows of x under their ids, or else under their numbers. The options are those of `bahash index`.

        A file at path is replaced once the index is whole. Without a path, it lies in the temporary folder until it is saved.
        """
        feed = Feed(x, ids, attributes)
        asked = None if queries is None else Vectors("queries", queries)
        options: Options = {
            **_settings(metric, bits, keep, model, seed),
            "replace": True,
            "feed": feed.handle.number,
            "dim": feed.vectors.dim,
            "text_ids": feed.ids is not None and feed.ids.text,
        }
        return cls._make(path, options, feed, None if asked is None else asked.read(range(asked.rows)), progress)

    @classmethod
    def create(
        cls,
        path: Path | None = None,
        dim: int | None = None,
        *,
        metric: Metric | None = None,
        bits: int | None = None,
        keep: Keep = "float32",
        model: Model | None = None,
        text_ids: bool = False,
        seed: int = 0,
        if_exists: Literal["fail", "open", "replace"] = "fail",
    ) -> "Index":
        """Starts an empty index, which trains by itself as it grows. Without dim, the first rows give the width.

        text_ids keeps the ids strings even if all of them spell integers. if_exists says what to do with a file at path.
        """
        if if_exists not in ("fail", "open", "replace"):
            raise ValueError(f"if_exists is {if_exists!r}, want 'fail', 'open' or 'replace'")
        options: Options = {
            **_settings(metric, bits, keep, model, seed),
            "replace": if_exists == "replace",
            "dim": positive("dim", dim),
            "text_ids": text_ids,
        }
        try:
            return cls._make(path, options, None, None, False)
        except FileExistsError as error:
            if path is None or if_exists != "open":
                raise FileExistsError(error.errno, f"{error.strerror}; pass if_exists='open' or 'replace'") from None
        index = cls.open(path)
        info = index.info
        for name, wanted, found in ("dim", dim, info["dim"]), ("metric", metric, info["metric"]):
            if wanted and found and wanted != found:
                index.close()
                raise ValueError(f"{path_of(path)} exists with {name}={found!r}, not {wanted!r}")
        if text_ids:
            index.text_ids = True
        return index

    @classmethod
    def _make(cls, path: Path | None, options: Options, feed: Feed | None, queries: Floats | None, progress: Progress) -> "Index":
        handle, temporary = Handle(), None
        if path is None:
            temporary = Temporary(handle)
            path = temporary.path
        index = cls(handle, temporary)
        try:
            with reporter(progress) as report:
                call("build", handle.number, {**options, "path": path_of(path)}, queries, progress=report, feed=feed)
        except BaseException:
            index.close()
            raise
        index._settle_ids()
        return index

    @classmethod
    def open(cls, path: Path) -> "Index":
        """Maps an index's file, which takes no time to speak of."""
        index = cls(Handle())
        call("open", index._handle.number, {"path": path_of(path)})
        index._settle_ids()
        return index

    @classmethod
    def _from_bytes(cls, file: bytes) -> "Index":
        """Opens a temporary copy of an index's file."""
        handle = Handle()
        temporary = Temporary(handle)
        index = cls(handle, temporary)
        with open(temporary.path, "wb") as copy:
            copy.write(file)
        call("open", handle.number, {"path": temporary.path})
        return index

    def _to_bytes(self) -> bytes:
        """Returns the file of a temporary index that is not being changed."""
        if self._temporary is None:
            raise ValueError("the index has been saved or closed")
        with open(self._temporary.path, "rb") as file:
            return file.read()

    def _settle_ids(self) -> None:
        """Fixes the type of the ids that come back, so that no later change, by whatever process, turns integers into strings."""
        if self.text_ids is None:
            info = self.info
            if info["text_ids"] or info["next_row"] > 0:
                self.text_ids = info["text_ids"]

    def _stores(self) -> tuple[Sequence[Handle], bool | None]:
        self._settle_ids()
        return [self._handle], self.text_ids

    def _table(self, operation: str, options: Options, ids: IdsLike | None = None) -> Table:
        self._settle_ids()
        return Table(call(operation, self._handle.number, options, *arrays_to_find(ids)), self.text_ids)

    def add(self, x: ArrayLike, ids: IdsLike | None = None, attributes: AttributesLike | None = None) -> None:
        """Adds rows, in place of any that have their ids. attributes is a dict for each, or a data frame."""
        self.update(x, ids, attributes)

    def remove(self, ids: IdsLike | None = None, *, where: str | None = None, params: Params | None = None) -> int:
        """Removes the rows that have these ids, or else those that pass a filter, and returns how many there were."""
        if (ids is None) == (where is None):
            raise ValueError("remove takes either ids or where")
        return self.update(remove=ids, remove_where=where, params=params).removed

    def update(
        self,
        add: ArrayLike | None = None,
        ids: IdsLike | None = None,
        attributes: AttributesLike | None = None,
        *,
        remove: IdsLike | None = None,
        remove_where: str | None = None,
        params: Params | None = None,
    ) -> Changed:
        """Removes rows by id and by filter, and then adds rows with their ids and attributes, all as one change."""
        if add is None and (ids is not None or attributes is not None):
            raise ValueError("ids and attributes are those of new rows, but there are no vectors to add")
        feed = None if add is None else Feed(add, ids, attributes)
        text = None if feed is None or feed.ids is None or not feed.ids.text else feed.ids
        if text is not None:
            self._check_text(text)
        options: Options = {"feed": 0 if feed is None else feed.handle.number, **condition(remove_where, params)}
        changed = Changed(**call("change", self._handle.number, options, *arrays_to_find(remove), feed=feed)["changed"])
        if text is not None and self.text_ids is None:
            self.text_ids = True
        if self._temporary is not None and changed.added + changed.replaced + changed.removed > 0:
            self._temporary.changed = True
        return changed

    def _check_text(self, ids: Ids) -> None:
        self._settle_ids()
        if self.text_ids:
            return
        text = ids.first_text()
        if text is None and self.text_ids is None:
            warn("these ids all spell integers, and will be integers when the file is opened again: create it with text_ids=True")
        if text is not None and self.text_ids is False and not self.info["text_ids"]:
            raise ValueError(f"the index has integer ids, which the id {text!r} would turn into strings: if so, set index.text_ids = True")

    @overload
    def search_like(
        self, ids: IdsLike, k: int | None = None, *, attributes: Literal[False] = False, **options: "Unpack[SearchOptions]"
    ) -> Hits: ...
    @overload
    def search_like(
        self, ids: IdsLike, k: int | None = None, *, attributes: Literal[True], **options: "Unpack[SearchOptions]"
    ) -> HitsWithAttributes: ...
    def search_like(
        self, ids: IdsLike, k: int | None = None, *, attributes: bool = False, **options: "Unpack[SearchOptions]"
    ) -> Hits | HitsWithAttributes:
        """Is search for the vectors of the rows that have these ids. Each is left out of its own hits."""
        return self._search(None, ids, k, attributes, **options)

    def dedup(self, *, min_cosine: float | None = None, max_distance: float | None = None) -> list[list[Id]]:
        """Returns the ids of each group of rows that steps within the threshold link. Rows without a partner are left out."""
        return self._table("duplicates", threshold(min_cosine, max_distance)).groups()

    def get(
        self, ids: IdsLike | None = None, *, where: str | None = None, params: Params | None = None, limit: int | None = None
    ) -> list[Row]:
        """Returns the rows that have these ids and pass the filter, in the order of the ids or else of adding. Unknown ids give none."""
        rows = self.rows(where, params) if ids is None else self._table("get", condition(where, params), ids).rows()
        return list(itertools.islice(rows, positive("limit", limit) or None))

    def rows(self, where: str | None = None, params: Params | None = None) -> Iterator[Row]:
        """Yields the rows that pass a filter, as they were when the loop began, without holding them all in memory."""
        listing = Handle()
        call("list", self._handle.number, {"listing": listing.number, **condition(where, params)})
        while rows := self._table("next_rows", {"listing": listing.number}).rows():
            yield from rows

    def count(self, where: str | None = None, params: Params | None = None) -> int:
        """Returns the number of rows that pass a filter."""
        return call("count", self._handle.number, condition(where, params)).get("count", 0)

    def compact(self) -> None:
        """Does now what the index does by itself bit by bit: trains on the rows that there are, and frees the room of removed ones."""
        call("compact", self._handle.number, {})

    def verify(self) -> None:
        """Reads the whole file, and raises OSError for any damage. Other calls check only what they use."""
        call("verify", self._handle.number, {})

    def save(self, path: Path | None = None) -> None:
        """Copies the index to a file that is its own from then on. Without a path, it only waits for compacting that is due."""
        if path is None and self._temporary is not None:
            raise ValueError("the index has no file yet: give save a path")
        call("save_store", self._handle.number, {} if path is None else {"path": path_of(path)})
        temporary, self._temporary = self._temporary, None
        if temporary is not None:
            temporary.remove()

    def close(self, *, discard: bool = False) -> None:
        """Lets go of the file, which has all changes. An index that has no path ends here: after changes it warns, unless discard."""
        if self._temporary is not None:
            self._temporary.quiet |= discard
            self._temporary.drop()
            self._temporary = None
        elif not forked():
            call("close", self._handle.number, {})

    @property
    def info(self) -> StoreInfo:
        """Has rows, dim, metric, keep, file_size, and under attributes the kinds of each name's values."""
        return call("about", self._handle.number, {})["store"]

    @property
    def model(self) -> Model | None:
        """Is that of the oldest rows, or None while they are too few to need one."""
        handle = Handle()
        reply = call("model_of", handle.number, {"store": self._handle.number})
        return Model(handle, reply) if "model" in reply else None

    def __len__(self) -> int:
        return self.info["rows"]

    def __iter__(self) -> Iterator[Id]:
        return (row.id for row in self.rows())

    def __contains__(self, id: IdLike | None) -> bool:
        return id is not None and "count" in call("has", self._handle.number, {}, *Ids.of_rows([id], 1).arrays())

    def __getitem__(self, id: IdLike) -> Row:
        rows = self.get([id]) if id in self else []
        if not rows:
            raise KeyError(id)
        return rows[0]

    def __enter__(self) -> "Index":  # noqa: PYI034 - Python 3.10 has no Self
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


class IndexGroup(Searchable):
    """Searches several indexes of one width and metric as one."""

    def __init__(self, indexes: Iterable[Index]) -> None:
        self.indexes = list(indexes)

    def _stores(self) -> tuple[Sequence[Handle], bool | None]:
        kinds = {index._stores()[1] for index in self.indexes} - {None}
        return [index._handle for index in self.indexes], all(kinds) if kinds else None


def _settings(metric: Metric | None, bits: int | None, keep: Keep, model: Model | None, seed: int) -> Options:
    return {"metric": metric, "bits": positive("bits", bits), "keep": keep, "model": 0 if model is None else model._handle.number, "seed": seed}
