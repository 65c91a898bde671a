"""Rows count by position, whatever a frame's index. CI runs this file with pandas 2 and 3."""

import numpy as np
import pandas as pd
import pytest

import bahash

INDEXES = {
    "float": lambda n: np.arange(n) * 2.0,
    "fraction": lambda n: np.arange(n) / 4,
    "shuffled float": lambda n: np.random.default_rng(0).permutation(n) + 0.5,
    "descending": lambda n: range(n, 0, -1),
    "text": lambda n: [f"row{i}" for i in range(n)],
    "dates": lambda n: pd.date_range("2020", periods=n),
    "two levels": lambda n: pd.MultiIndex.from_arrays([np.arange(n) * 2.0, np.arange(n)]),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", INDEXES)
def test_any_index(model, x, kind, monkeypatch):
    monkeypatch.setattr(bahash._arrays, "BATCH_VALUES", 2000)
    x = x[:400]
    labels = INDEXES[kind](len(x))
    frame, codes = pd.DataFrame(x, index=labels), model.encode(x)
    assert np.array_equal(model.encode(frame), codes)
    assert np.array_equal(model.encode(pd.Series(list(x), index=labels)), codes)
    assert bahash.train(frame, method="pca").fingerprint == bahash.train(x, method="pca").fingerprint
    assert bahash.CodeIndex(codes, model).search(frame, k=1, rerank=frame)[1].ravel().tolist() == list(range(400))
    index = bahash.Index.build(frame, pd.Series(range(1000, 1400), index=labels))
    assert len(index) == 400
    assert index.search(frame, k=1)[1].ravel().tolist() == list(range(1000, 1400))


def test_a_table_that_gives_other_rows_is_refused(model, x):
    class Halved:
        shape = x.shape

        def __getitem__(self, rows):
            return x[rows][::2]

    with pytest.raises(ValueError, match=r"has the shape \(600, 16\), not \(1200, 16\)"):
        model.encode(Halved())


def test_attributes_from_a_frame(x, monkeypatch):
    monkeypatch.setattr(bahash._arrays, "BATCH_VALUES", 16)
    columns = {"n": [1, 2], "some": pd.array([3, None], "Int64"), "f": [np.nan, 0.5], "s": ["007", None], "tags": [np.array(["a"]), []]}
    index = bahash.Index.build(x[:2], attributes=pd.DataFrame(columns, index=[2.0, 0.0]))
    assert repr([row.attributes for row in index.rows()]) == repr([{"n": 1, "some": 3, "s": "007", "tags": ["a"]}, {"n": 2, "f": 0.5, "tags": []}])
