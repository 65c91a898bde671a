"""A transformer for scikit-learn, which only this module needs."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from ._model import Method, Metric, Mode, train

__all__ = ["BinaryEncoder"]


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
