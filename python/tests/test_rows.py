"""Attributes, filters, thresholds, ids, and getting rows back."""

import datetime
import uuid

import numpy as np
import polars as pl
import pyarrow as pa
import pytest

import bahash


@pytest.fixture
def index(x, tmp_path, monkeypatch):
    monkeypatch.setattr(bahash._arrays, "BATCH_VALUES", 5000)
    attributes = ({"n": i, "tags": [f"t{i % 3}"]} for i in range(len(x)))
    with bahash.Index.build(x, None, attributes, path=tmp_path / "docs.bhi", metric="cosine") as index:
        yield index


def test_attributes_come_back_as_they_went_in(index, x):
    attributes = {"z": "007", "é \n": [1, 1.0, True, None], "big": 2**70, "o": {"b": {}, "a": [[]]}, "none": None, "long": "<&>\0" * 9999}
    index.add(x[:3], [5000, 5001, 5002], [attributes, None, {"numpy": np.arange(2), "half": np.float32(0.5)}])
    assert repr([row.attributes for row in index.get([5002, 9999, 5001, 5000])]) == repr([{"numpy": [0, 1], "half": 0.5}, {}, attributes])
    assert index.search(x[:1], k=2, among=5000, attributes=True)[2].tolist() == [[attributes, None]]


@pytest.mark.parametrize("frame", [pl.DataFrame, pa.table])
def test_attributes_from_a_table(x, frame):
    index = bahash.Index.build(x[:2], attributes=frame({"a": [1, None], "b": [["x"], []]}))
    assert [row.attributes for row in index.get()] == [{"a": 1, "b": ["x"]}, {"b": []}]


def test_filters(index, x):
    where = {"where": "n < $n and $tag in tags", "params": {"n": np.int64(10), "tag": "t0"}}
    assert index.count(**where) == 4 and [row.id for row in index.get(**where)] == [0, 3, 6, 9]
    assert [row.id for row in index.get([9, 1, 3], **where)] == [9, 3] and len(index.get(limit=2)) == 2
    assert sorted(index.search(x[:1], k=5, **where)[1][0]) == [-1, 0, 3, 6, 9]
    assert index.count("n in $some", {"some": {1, 2}}) == 2
    assert index.remove(**where) == 4 and 3 not in index and 4 in index and "4" in index and None not in index


def test_rows_are_listed_as_they_were(x, tmp_path):
    many = np.tile(x, (4, 1))
    with bahash.Index.build(many, path=tmp_path / "docs.bhi") as index:
        rows = index.rows()
        first = next(rows)
        assert index.remove(range(100, len(many))) == len(many) - 100
        assert np.array_equal([row.vector for row in [first, *rows]], many) and list(index) == list(range(100))
        with pytest.raises(KeyError):
            index[100]


def test_thresholds_and_dedup(index, x):
    unit = x / np.linalg.norm(x, axis=1, keepdims=True)
    cosines = unit @ unit.T
    distances, ids = index.search(x[:5], min_cosine=0.5, recall=1)
    assert [set(row) - {-1} for row in ids.tolist()] == [set(np.flatnonzero(row >= 0.5)) for row in cosines[:5]]
    assert ids.shape[1] > 10 and np.allclose(distances[0, :3], 2 - 2 * cosines[0, ids[0, :3]], atol=1e-5)
    assert np.array_equal(index.search(x[:5], 3, max_distance=1, recall=1)[1], ids[:, :3])
    assert np.array_equal(index.search_like([0, 1], 2, recall=1)[1], ids[:2, 1:3])
    assert index.search(-x[:2], min_cosine=1)[1].shape == (2, 0) and index.search(x[:0])[1].shape == (0, 10)
    index.add(x[[7, 9, 7]] * 2)
    assert index.dedup(min_cosine=0.999) == [[7, 1200, 1202], [9, 1201]]


@pytest.mark.parametrize("ids", [[-1, 1, 2], [0, 1, 2], ["-1", "b", "\udcff"], [uuid.UUID(int=i) for i in range(3)]])
def test_remove_takes_what_search_returns(x, tmp_path, ids):
    index = bahash.Index.build(x[:3], ids, path=tmp_path / "docs.bhi")
    found = index.search(x[:2], k=4, among=ids[1:])[1]
    assert index.remove(found) == 2 and index.remove(found.tolist()) == 0
    assert [str(id) for id in index] == [str(ids[0])] and ids[0] in index and index.remove(ids[0]) == 1


def test_integer_ids_stay_integers_unless_asked(index, x):
    with pytest.raises(ValueError, match="the id 'a' would turn into strings"):
        index.add(x[:2], ["7", "a"])
    assert index.search(x[:1], k=1)[1].dtype == np.int64
    index.text_ids = True
    index.add(x[:1], ["a"])
    assert set(index.search(x[:1], k=2)[1][0]) == {"0", "a"}


def test_text_ids_that_spell_integers_stay_text(x, tmp_path):
    with bahash.Index.create(tmp_path / "a.bhi") as index:
        with pytest.warns(UserWarning, match="text_ids=True"):
            index.add(x[:1], ["1"])
        assert list(index) == ["1"]
    with bahash.Index.create(tmp_path / "b.bhi", text_ids=True) as index:
        index.add(x[:1], ["1"])
    assert list(bahash.Index.open(tmp_path / "b.bhi")) == ["1"]


def test_bad_input_says_why(index, x):
    for message, work in {
        'names "m", which no row has; the attributes are "n"': lambda: index.search(x, where="m == 1"),
        "\\$m was not given": lambda: index.count("n == $m"),
        "params\\['m'\\] is nan": lambda: index.count("n == $m", {"m": np.nan}),
        "a filter is text": lambda: index.get(where={"n": 1}),
        "cannot be read": lambda: index.remove(where=""),
        "either ids or where": index.remove,
        "not both": lambda: index.search(x, min_cosine=0.5, max_distance=1),
        "need a threshold": index.dedup,
        "no row with the id": lambda: index.search_like([-5]),
        "not 1.5": lambda: index.remove([1.5]),
        "k is 2000000000": lambda: index.search(x[:1], 2_000_000_000),
        "a dict for each row": lambda: index.add(x[:1], attributes={"n": 1}),
        "attributes of 0 rows for 1": lambda: index.add(x[:1], attributes=[]),
        "row 1: attributes has the key 1": lambda: index.add(x[:2], attributes=[{}, {1: 2}]),
        "row 0: attributes\\['on'\\] is a date": lambda: index.add(x[:1], attributes=[{"on": datetime.date(2020, 1, 1)}]),
    }.items():
        with pytest.raises(ValueError, match=message):
            work()
    with pytest.raises(TypeError, match="no option 'filter'"):
        index.search(x, filter="n == 1")
    assert len(index) == len(x)
