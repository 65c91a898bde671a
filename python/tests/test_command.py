"""Files, codes and results are those of the command."""

import pickle
from pathlib import Path

import numpy as np
import pytest

import bahash


def column(table, name):
    header, *rows = (line.split(",") for line in table.split())
    return [row[header.index(name)] for row in rows]


@pytest.mark.filterwarnings("ignore:500 rows are too few for a hidden layer")
@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("--max-rows 500 --seed 3 --hidden 16", {"max_rows": 500, "seed": 3, "hidden": 16}),
        ("--max-rows 0 --iterations 0 --metric cosine", {"max_rows": 0, "iterations": 0, "metric": "cosine"}),
        ("--mode quantize --cells 8 --metric ip --no-tuning", {"mode": "quantize", "cells": 8, "metric": "ip", "tuning": False}),
    ],
)
def test_models_codes_and_searches(command, x, monkeypatch, flags, options):
    monkeypatch.setattr(bahash._arrays, "BATCH_VALUES", 5000)
    command(f"train x.npy -o theirs.bahash --bits 21 {flags}")
    command("encode x.npy -m theirs.bahash -o codes.npy")
    command("decode codes.npy -m theirs.bahash -o decoded.npy")
    command("search q.npy -m theirs.bahash --codes codes.npy -o found.npy")
    command("search q.npy -m theirs.bahash --codes codes.npy -o reranked.npy --rerank x.npy")
    bahash.train(x, bits=21, **options).save("ours.bahash")
    assert Path("ours.bahash").read_bytes() == Path("theirs.bahash").read_bytes()
    model = pickle.loads(pickle.dumps(bahash.load(Path("ours.bahash"))))
    codes = model.encode(x)
    assert codes.dtype == np.uint8 and np.array_equal(codes, np.load("codes.npy"))
    assert np.array_equal(model.decode(codes), np.load("decoded.npy"))
    index = bahash.CodeIndex(codes, model)
    assert np.array_equal(index.search(np.load("q.npy"))[1], np.load("found.npy"))
    assert np.array_equal(index.search(np.load("q.npy"), rerank=x)[1], np.load("reranked.npy"))


@pytest.mark.filterwarnings("ignore:.*can reach a recall of")
@pytest.mark.parametrize("keep", ["float32", "float16", "none"])
def test_indexes(command, x, monkeypatch, keep):
    monkeypatch.setattr(bahash._arrays, "BATCH_VALUES", 5000)
    command(f"index x.npy -o theirs.bhi --metric cosine --keep {keep}")
    with bahash.Index.build(x, metric="cosine", keep=keep) as index:
        index.save("ours.bhi")
        distances, ids = index.search(np.load("q.npy"))
    assert Path("ours.bhi").read_bytes() == Path("theirs.bhi").read_bytes()
    table = command("search q.npy --index theirs.bhi --format csv")
    assert list(map(int, column(table, "id"))) == ids.ravel().tolist()
    assert np.allclose(list(map(float, column(table, "distance"))), distances.ravel(), rtol=1e-6)


def test_codes_without_a_model(command, model, x):
    codes = model.encode(x)
    np.save("codes.npy", codes)
    table, groups = command("dedup codes.npy --radius 1 --format csv"), bahash.dedup(codes, 1)
    assert dict(zip(column(table, "row"), column(table, "group"), strict=True)) == {str(r): str(g) for r, g in enumerate(groups) if g >= 0}
    assert 0 < np.sum(groups >= 0) < len(codes)
    command("search codes.npy --codes codes.npy -k 4 --radius 1 -o found.npy")
    signed = (codes.astype(int) - 128).astype(np.int8)
    distances, rows = bahash.CodeIndex(signed).search(codes, 4, radius=1)
    assert np.array_equal(rows, np.load("found.npy")) and np.array_equal(np.isinf(distances), rows < 0)


def test_box_qps(command, x):
    a, b, v = x.T.astype(float) @ x / len(x), x[:50].astype(float), np.abs(x[50:100]).astype(float)
    np.savez("problem.npz", A=a, B=b, V=v)
    command("solve problem.npz --mu 0.1 -o z.npy")
    solver = bahash.BoxQP(a)
    cold = solver.solve(b, v, mu=0.1)
    assert np.array_equal(cold.z, np.load("z.npy")) and cold.converged.all()
    assert np.abs(cold.z @ a - b + 0.1 * (cold.z - v) + cold.y).max() < 1e-4
    before = cold.z.copy()
    assert solver.solve(b * 1.001, v, mu=0.1, warm=cold).iterations.mean() < 0.8 * cold.iterations.mean()
    assert np.array_equal(cold.z, before)
    assert bahash.BoxQP([[0]]).solve([1], upper=np.inf).unbounded.all()


def test_a_stored_pickle_opens(x):
    """The pickle stands for users' files: never write it again."""
    model = pickle.loads((Path(__file__).parent / "model.pickle").read_bytes())
    assert model.fingerprint.startswith("d6b8304cd862e040") and model.encode(x[:, :6]).shape == (len(x), 2)
