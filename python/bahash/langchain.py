"""A vector store for LangChain, which only this module needs."""

# The methods take **kwargs of any type because those of VectorStore do.

import math
import os
import uuid
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from langchain_core.documents import Document
from langchain_core.embeddings import Embeddings
from langchain_core.vectorstores import VectorStore
from langchain_core.vectorstores.utils import maximal_marginal_relevance

from ._attributes import Params
from ._dict_filter import translate
from ._ids import Id
from ._index import Index, Keep, Path
from ._model import Metric

__all__ = ["BahashVectorStore"]

Filter = Mapping[str, object] | str | None

# Filters take any name within an object, so one that no row has matches nothing, as in LangChain's other stores.
_TEXT, _METADATA = "text", "metadata"


class BahashVectorStore(VectorStore):
    """Keeps documents in the index at path, which it opens or starts. Without a path they last as long as the store.

    A row has the attributes text and metadata. A new index has the metric cosine unless it is told.
    A filter is a dict such as {"year": {"$gte": 2020}}, or an expression such as "metadata.year >= $year" with params.
    Searches also take the options of Index.search, such as recall and min_cosine.
    """

    def __init__(self, embedding: Embeddings, path: Path | None = None, *, metric: Metric | None = None, keep: Keep = "float32") -> None:
        self._embedding = embedding
        if metric is None and path is not None and _has_content(path):
            self.index = Index.open(path)
        else:
            self.index = Index.create(path, metric=metric or "cosine", keep=keep, text_ids=True, if_exists="open")
        self.index.text_ids = True
        if self.index._temporary is not None:  # it is meant to vanish, like LangChain's own store in memory
            self.index._temporary.quiet = True

    @classmethod
    def from_texts(
        cls,
        texts: list[str],
        embedding: Embeddings,
        metadatas: list[dict[str, Any]] | None = None,
        *,
        ids: list[str] | None = None,
        **kwargs: Any,
    ) -> "BahashVectorStore":
        """Adds the texts to the store that kwargs describe."""
        store = cls(embedding, **kwargs)
        store.add_texts(texts, metadatas, ids=ids)
        return store

    @property
    def embeddings(self) -> Embeddings:
        return self._embedding

    def close(self) -> None:
        self.index.close()

    def add_texts(
        self,
        texts: Iterable[str],
        metadatas: list[dict[str, Any]] | None = None,
        *,
        ids: Sequence[str | uuid.UUID | None] | None = None,
        **kwargs: Any,
    ) -> list[str]:
        """Adds texts as one change. Each replaces any earlier one with its id, and gets a UUID if it has none."""
        texts = list(texts)
        for name, given in ("metadatas", metadatas), ("ids", ids):
            if given is not None and len(given) != len(texts):
                raise ValueError(f"{len(given)} {name} for {len(texts)} texts")
        if not texts:
            return []
        names = [str(uuid.uuid4() if id is None else id) for id in ([None] * len(texts) if ids is None else ids)]
        last = {name: row for row, name in enumerate(names)}
        attributes = [{_TEXT: texts[row], _METADATA: (metadatas and metadatas[row]) or {}} for row in last.values()]
        vectors = self._embedding.embed_documents([texts[row] for row in last.values()])
        self.index.add(vectors, list(last), attributes)
        return names

    def delete(self, ids: list[str] | None = None, *, filter: Filter = None, params: Params | None = None, **kwargs: Any) -> bool:
        """Removes the documents that have these ids, or else those that pass a filter."""
        if (ids is None) == (filter is None):
            raise ValueError("delete takes either ids or a filter; filter={} deletes all documents")
        where, params = _condition(filter, params)
        self.index.remove(ids, where=where, params=params)
        return True

    def get_by_ids(self, ids: Sequence[str], /) -> list[Document]:
        return [_document(row.id, row.attributes) for row in self.index.get(ids)]

    def similarity_search(self, query: str, k: int = 4, **kwargs: Any) -> list[Document]:
        return self.similarity_search_by_vector(self._embedding.embed_query(query), k, **kwargs)

    def similarity_search_by_vector(self, embedding: list[float], k: int = 4, **kwargs: Any) -> list[Document]:
        return [document for document, _ in self.similarity_search_with_score_by_vector(embedding, k, **kwargs)]

    def similarity_search_with_score(self, query: str, k: int = 4, **kwargs: Any) -> list[tuple[Document, float]]:
        """The score is the index's distance, so less is nearer. Under cosine it is 2 − 2·cos."""
        return self.similarity_search_with_score_by_vector(self._embedding.embed_query(query), k, **kwargs)

    def similarity_search_with_score_by_vector(
        self,
        embedding: list[float],
        k: int = 4,
        *,
        filter: Filter = None,
        params: Params | None = None,
        score_threshold: float | None = None,
        **kwargs: Any,
    ) -> list[tuple[Document, float]]:
        """score_threshold is the least relevance, as everywhere in this store."""
        where, params = _condition(filter, params)
        kwargs.pop("fetch_k", None)  # other stores filter afterwards, and need it for that
        distances, ids, attributes = self.index.search([embedding], k, attributes=True, where=where, params=params, **kwargs)
        hits = zip(ids[0], attributes[0], distances[0].tolist(), strict=True)
        found = [(_document(id, row), distance) for id, row, distance in hits if id is not None]
        if score_threshold is None:
            return found
        relevance = self._select_relevance_score_fn()
        return [(document, distance) for document, distance in found if relevance(distance) >= score_threshold]

    def _select_relevance_score_fn(self) -> Callable[[float], float]:
        """Relevance is the cosine or the inner product, held within 0 and 1, or under l2 1 / (1 + the Euclidean distance)."""
        metric = self.index.info["metric"]
        if metric == "cosine":
            return lambda distance: min(max(1 - distance / 2, 0.0), 1.0)
        if metric == "ip":
            return lambda distance: min(max(-distance, 0.0), 1.0)
        return lambda distance: 1 / (1 + math.sqrt(max(distance, 0)))

    def max_marginal_relevance_search(
        self, query: str, k: int = 4, fetch_k: int = 20, lambda_mult: float = 0.5, **kwargs: Any
    ) -> list[Document]:
        return self.max_marginal_relevance_search_by_vector(self._embedding.embed_query(query), k, fetch_k, lambda_mult, **kwargs)

    def max_marginal_relevance_search_by_vector(
        self, embedding: list[float], k: int = 4, fetch_k: int = 20, lambda_mult: float = 0.5, **kwargs: Any
    ) -> list[Document]:
        nearest = self.similarity_search_by_vector(embedding, max(k, fetch_k), **kwargs)
        rows = self.index.get([document.id for document in nearest])
        vectors = [row.vector.tolist() for row in rows if row.vector is not None]
        if len(vectors) < len(rows):
            raise ValueError("maximal marginal relevance needs an index that keeps its vectors")
        chosen = maximal_marginal_relevance(np.array(embedding), vectors, lambda_mult, k)
        return [_document(rows[i].id, rows[i].attributes) for i in chosen]


def _has_content(path: Path) -> bool:
    return os.path.exists(path) and os.path.getsize(path) > 0


def _condition(filter: Filter, params: Params | None) -> tuple[str | None, Params | None]:
    return (filter, params) if filter is None or isinstance(filter, str) else translate(filter, _METADATA)


def _document(id: Id, attributes: Mapping[str, Any]) -> Document:
    if not isinstance(attributes.get(_TEXT), str):
        raise ValueError(f"the row {id!r} is no document, since it has no attribute {_TEXT!r} of text")  # noqa: TRY004 - as all bad input
    # An index that the command built from a table has the metadata beside the text.
    beside = {name: value for name, value in attributes.items() if name != _TEXT}
    nested = beside.keys() == {_METADATA} and isinstance(beside[_METADATA], dict)
    return Document(id=str(id), page_content=attributes[_TEXT], metadata=beside[_METADATA] if nested else beside)
