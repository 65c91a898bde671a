import tempfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import bahash


@pytest.mark.parametrize("name", [lambda i: 5 * i - 40, lambda i: f"doc é{i}", str])
def test_rows_come_and_go_by_id(x, tmp_path, monkeypatch, name):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    ids = [name(i) for i in range(len(x))]
    with bahash.Index.build(x[:1000], ids=ids[:1000]) as index:
        with pytest.raises(ValueError, match="no file yet"):
            index.save()
        index.add(x[1000:], ids[1000:])
        assert index.remove([ids[0], name(9999)]) == 1 and len(index) == len(x) - 1
        index.save(tmp_path / "docs.bhi")
        index.remove(ids[1])
        index.add(x[1:2], ids[1:2])  # on disk without another save
    assert [path.name for path in tmp_path.iterdir()] == ["docs.bhi"]
    with bahash.Index.open(tmp_path / "docs.bhi") as index:
        distances, found = index.search(x, k=1)
        assert found[1:, 0].tolist() == ids[1:] and found[0, 0] != ids[0] and distances[1:].max() < 1e-6
        distances, found = index.search(x[:1], k=3, among=ids[:3])
        assert set(found[0, :2]) == set(ids[1:3]) and found[0, 2] in (-1, None) and distances[0, 2] == np.inf
        assert np.isinf(index.search(x[:1], among=[])[0]).all() and index.info["dim"] == 16
    for work in lambda: index.search(x), lambda: index.add(x), lambda: index.remove(1), index.save, lambda: len(index):
        with pytest.raises(ValueError, match="not open"):
            work()


def test_closing_while_threads_search(x):
    index = bahash.Index.build(x)

    def search():
        with pytest.raises(ValueError, match="not open"):
            while True:
                assert index.search(x[:50], k=1)[1][7, 0] == 7

    with ThreadPoolExecutor(3) as pool:
        searches = [pool.submit(search) for _ in range(3)]
        index.add(x[:100] + 9)
        index.close(discard=True)
    assert [s.result() for s in searches] == [None] * 3


def test_a_damaged_file_is_an_os_error(x, tmp_path):
    path = tmp_path / "docs.bhi"
    bahash.Index.build(x, path=path).close()
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(OSError, match="damaged"):
        bahash.Index.open(path)


def test_a_change_or_a_build_is_whole_or_nothing(x, tmp_path, monkeypatch):
    monkeypatch.setattr(bahash._arrays, "BATCH_VALUES", 5000)
    path, spoilt = tmp_path / "docs.bhi", x.copy()
    spoilt[1000, 3] = np.nan
    with bahash.Index.build(x[:10], path=path) as index:
        before = path.read_bytes()
        for work in (
            lambda: index.update(spoilt, remove=[1]),
            lambda: index.add(x, attributes=[{"a": value} for value in spoilt[:, 3]]),
            lambda: index.add(x, np.arange(len(x)) % 1000),
            lambda: bahash.Index.build(spoilt, path=path),
        ):
            with pytest.raises(ValueError, match="row 1000: "):
                work()
        assert path.read_bytes() == before and list(tmp_path.iterdir()) == [path]
        assert index.update(x[:3], [1, 2, 50], remove=[1, 3, 99]) == bahash.Changed(first_row=10, added=2, replaced=1, removed=2)


def test_an_index_starts_empty_and_trains(x, tmp_path):
    path = tmp_path / "docs.bhi"
    with bahash.Index.create(path, metric="cosine") as index:
        assert index.model is None and len(index) == 0 and index.search(x[:1], k=1, where="a == 1")[1].tolist() == [[-1]]
        index.add(np.random.default_rng(0).random((20000, 16)))
        index.remove(range(1000))
        index.compact()
        assert index.model.dim == 16
    with pytest.raises(FileExistsError, match="if_exists"):
        bahash.Index.create(path)
    with pytest.raises(ValueError, match="dim=16, not 8"):
        bahash.Index.create(path, 8, if_exists="open")
    with pytest.raises(FileNotFoundError, match="missing/docs.bhi"):
        bahash.Index.create(tmp_path / "missing" / "docs.bhi")
    assert len(bahash.Index.create(path, if_exists="open")) == 19000 and len(bahash.Index.create(path, if_exists="replace")) == 0
    assert list(tmp_path.iterdir()) == [path]


def test_of_several_who_create_at_once_none_loses_rows(x, tmp_path):
    def start(id):
        with bahash.Index.create(tmp_path / "docs.bhi", if_exists="open") as index:
            index.add(x[:1], [id])

    with ThreadPoolExecutor(8) as pool:
        list(pool.map(start, range(8)))
    assert sorted(bahash.Index.open(tmp_path / "docs.bhi")) == list(range(8))


@pytest.mark.parametrize("end", [bahash.Index.close, id])
def test_a_changed_index_without_a_path_does_not_vanish_in_silence(x, tmp_path, monkeypatch, end):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    only = [bahash.Index.build(x)]
    only[0].remove(1)
    with pytest.warns(UserWarning, match="never saved"):
        end(only.pop())
    assert not list(tmp_path.iterdir())


def test_a_deleted_file_is_still_searched_and_saved(x, tmp_path):
    path = tmp_path / "docs.bhi"
    with bahash.Index.build(x, path=path) as index:
        path.unlink()
        assert index.search(x[5:6], k=1)[1] == 5
        with pytest.raises(FileNotFoundError):
            index.add(x)
        index.save(path)
    assert len(bahash.Index.open(path)) == len(x)


def test_several_indexes_are_searched_as_one(x):
    parts = [bahash.Index.build(x[start : start + 600], range(start, start + 600)) for start in (0, 600)]
    assert np.array_equal(bahash.IndexGroup(parts).search(x, recall=1)[1], bahash.Index.build(x).search(x, recall=1)[1])
    mixed = bahash.IndexGroup([parts[0], bahash.Index.build(x[:1], ["a"])])
    assert mixed.search(x[:1], k=2)[1].tolist() == [[0, "a"]]


def test_a_recall_out_of_reach_warns(x):
    with pytest.warns(UserWarning, match="can reach a recall of"):
        index = bahash.Index.build(x, keep="none", bits=16)
    with pytest.warns(UserWarning, match="not 0.9,") as caught:
        index.search(x[:1], recall=0.9)
    assert caught[0].filename == __file__ and index[0].vector is None
