"""What may be given, and what is refused."""

import tracemalloc

import h5py
import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import check_estimator

import bahash
from bahash.transformer import BinaryEncoder


def test_any_real_array(model, x, tmp_path, monkeypatch):
    monkeypatch.setattr(bahash._arrays, "BATCH_VALUES", 5000)
    np.save(tmp_path / "x.npy", x)
    unaligned = np.frombuffer(b" " + x.tobytes(), np.float32, offset=1).reshape(x.shape)
    with h5py.File(tmp_path / "x.h5", "w") as file:
        kinds = [x.astype(kind) for kind in (np.float64, np.float16, ">f4", object)]
        layouts = [np.asfortranarray(x), np.repeat(x, 2, axis=1)[:, ::2], x[::-1].copy()[::-1], unaligned]
        holders = [np.load(tmp_path / "x.npy", mmap_mode="r"), file.create_dataset("x", data=x), x.tolist()]
        tables = [pd.DataFrame(x, index=range(len(x), 0, -1)), pd.Series(list(x))]
        want = bahash.train(x, method="pca", max_rows=700).fingerprint
        for given in kinds + layouts + holders + tables:
            assert np.array_equal(model.encode(given), model.encode(x))
            assert bahash.train(given, method="pca", max_rows=700).fingerprint == want
    assert model.encode(x[:0]).shape == (0, 3)


@pytest.mark.parametrize("kind", [np.float32, np.float64])
def test_large_inputs_are_not_copied_whole(model, x, kind, monkeypatch):
    if kind is np.float64:
        monkeypatch.setattr(bahash._arrays, "BATCH_VALUES", 1 << 16)
    large = np.tile(x, (100, 1)).astype(kind)
    tracemalloc.start()
    model.encode(large)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < large.nbytes / 8


def test_bad_input_is_named(model, x, tmp_path, monkeypatch):
    monkeypatch.setattr(bahash._arrays, "BATCH_VALUES", 5000)
    spoilt, codes = x.astype(float), model.encode(x)
    spoilt[1000:, 3] = 1e300
    for message, work in {
        "row 1000: value 3 is \\+Inf": lambda: model.encode(spoilt),
        "row 10\\d\\d: value 3": lambda: bahash.train(spoilt, max_rows=600),
        "15 dimensions": lambda: model.encode(x[:, 1:]),
        "shape is \\(16,\\)": lambda: model.encode(x[0]),
        "real numbers": lambda: model.encode(x * 1j),
        "bits is 0": lambda: bahash.train(x, bits=0),
        "want 1 to 2048": lambda: bahash.train(x, bits=5000),
        "seed is a number": lambda: bahash.train(x, seed=-1),
        "cells need quantize": lambda: bahash.train(x, cells="auto"),
        "no vectors": lambda: bahash.train(x[:0]),
        "2 bytes each": lambda: model.decode(codes[:, :2]),
        "packbits": lambda: bahash.dedup(x, 1),
        "only 1200 rows": lambda: bahash.CodeIndex(codes).search(codes, 2_000_000_000),
        "need a model": lambda: bahash.CodeIndex(codes).search(codes, probes=2),
        "quantize mode only": lambda: model.encode(x, effort=3),
        'row 2: its id, "7", is also': lambda: bahash.Index.build(x[:3], [7, 1, 7]),
        "all integers or all strings": lambda: bahash.Index.build(x[:2], [1, "a"]),
        "does not fit int64": lambda: bahash.Index.build(x[:1], np.array([2**63], np.uint64)),
        "symmetric": lambda: bahash.BoxQP([[1, 2], [0, 1]]),
        "not a column": lambda: bahash.BoxQP(np.eye(2)).solve([[1], [2]]),
        "model": lambda: bahash.load(__file__),
    }.items():
        with pytest.raises(ValueError, match=message):
            work()
    with pytest.raises(FileNotFoundError, match="missing"):
        bahash.load(tmp_path / "missing")
    with pytest.raises(FileNotFoundError, match="missing"):
        bahash.Index.open(tmp_path / "missing")
    with pytest.raises(OSError, match="missing"):
        model.save(tmp_path / "missing" / "model")
    with pytest.warns(UserWarning, match="rows are equal"):
        bahash.train(np.ones((50, 4)), bits=8)


@pytest.mark.filterwarnings("ignore")
def test_transformer(x):
    labels = x[:, 0] > 0
    pipeline = make_pipeline(BinaryEncoder(20, iterations=1, tuning=False), LogisticRegression()).fit(x[:1000], labels[:1000])
    assert pipeline.score(x[1000:], labels[1000:]) > 0.8
    encoder = pipeline[0]
    assert np.array_equal(encoder.inverse_transform(encoder.transform(x)), encoder.model_.decode(encoder.model_.encode(x)))
    check_estimator(BinaryEncoder(8, method="itq"))
