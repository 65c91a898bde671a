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
