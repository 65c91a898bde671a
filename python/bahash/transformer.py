"""Transformers for scikit-learn, which only this module needs."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from sklearn import get_config
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from ._arrays import positive
from ._index import Index
from ._model import Method, Metric, Mode, train

__all__ = ["BinaryEncoder", "NeighborsTransformer"]


class BinaryEncoder(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Turns vectors into a column of 0s and 1s for each bit, or if packed into the bytes of Model.encode.

    If supervised, fit takes y for the labels, and the codes put each class together.
    The other parameters are those of bahash.train. After fit, model_ is the model.
    """

    supervised = False  # for encoders that were pickled without it

    def __init__(
        self,
        bits: int = 64,
        *,
        packed: bool = False,
        supervised: bool = False,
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
    ) -> None:
        self.bits, self.packed, self.mode, self.metric, self.method, self.cells = bits, packed, mode, metric, method, cells
        self.hidden, self.seed, self.max_rows, self.iterations = hidden, seed, max_rows, iterations
        self.tuning, self.effort, self.supervised = tuning, effort, supervised

    def fit(self, X: ArrayLike, y: ArrayLike | None = None, queries: ArrayLike | None = None, truth: ArrayLike | None = None) -> "BinaryEncoder":
        if self.supervised and y is None:
            raise ValueError("a supervised BinaryEncoder requires y to be passed, but the target y is None")
        options = self.get_params()
        del options["packed"], options["supervised"]
        labels = y if self.supervised else None
        self.model_ = train(validate_data(self, X), queries=queries, truth=truth, labels=labels, progress=False, **options)
        self._n_features_out = (self.bits + 7) // 8 if self.packed else self.bits
        return self

    def transform(self, X: ArrayLike) -> NDArray[np.uint8]:
        check_is_fitted(self)
        codes = self.model_.encode(validate_data(self, X, reset=False))
        return codes if self.packed else np.unpackbits(codes, axis=1, count=self.model_.bits)

    def inverse_transform(self, X: ArrayLike) -> NDArray[np.float32]:
        check_is_fitted(self)
        return self.model_.decode(X if self.packed else np.packbits(np.asarray(X) != 0, axis=1))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = []
        tags.target_tags.required = self.supervised
        return tags


class NeighborsTransformer(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Is scikit-learn's KNeighborsTransformer at a stated recall: it turns vectors into a sparse graph of their nearest fitted rows.

    Distances are as scikit-learn defines them, so that of cosine is 1 − cos. In the mode distance
    a row has n_neighbors + 1 of them, since a fitted row is its own nearest.
    """

    def __init__(
        self,
        n_neighbors: int = 5,
        *,
        mode: Literal["distance", "connectivity"] = "distance",
        metric: Literal["euclidean", "l2", "sqeuclidean", "cosine"] = "euclidean",
        recall: float = 0.95,
        seed: int = 0,
    ) -> None:
        self.n_neighbors, self.mode, self.metric, self.recall, self.seed = n_neighbors, mode, metric, recall, seed

    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> "NeighborsTransformer":
        positive("n_neighbors", self.n_neighbors)
        if self.mode not in ("distance", "connectivity"):
            raise ValueError(f"mode is {self.mode!r}, want 'distance' or 'connectivity'")
        if self.metric not in ("euclidean", "l2", "sqeuclidean", "cosine"):
            raise ValueError(f"metric is {self.metric!r}, want 'euclidean', 'l2', 'sqeuclidean' or 'cosine'")
        metric: Metric = "cosine" if self.metric == "cosine" else "l2"
        self._index = Index.build(validate_data(self, X), metric=metric, seed=self.seed, progress=False)
        self.n_samples_fit_ = self._n_features_out = len(self._index)
        return self

    def transform(self, X: ArrayLike) -> sparse.csr_matrix | sparse.csr_array:
        check_is_fitted(self)
        queries = validate_data(self, X, reset=False)
        k = self.n_neighbors + (self.mode == "distance")
        if k > self.n_samples_fit_:
            raise ValueError(f"{k} neighbours are needed, but only n_samples = {self.n_samples_fit_} were fitted")
        distances, rows = self._index.search(queries, k, recall=self.recall)
        if self.mode == "connectivity":
            distances = np.ones_like(distances)
        elif self.metric == "cosine":
            distances /= 2
        elif self.metric != "sqeuclidean":
            distances = np.sqrt(distances)
        graph = sparse.csr_array if get_config().get("sparse_interface") == "sparray" else sparse.csr_matrix
        return graph((distances.ravel(), rows.ravel(), np.arange(0, rows.size + 1, k)), shape=(len(rows), self.n_samples_fit_))

    def __getstate__(self) -> dict[str, object]:
        return {name: value._to_bytes() if name == "_index" else value for name, value in super().__getstate__().items()}

    def __setstate__(self, state: dict[str, object]) -> None:
        file = state.get("_index")
        super().__setstate__({**state, "_index": Index._from_bytes(file)} if isinstance(file, bytes) else state)
