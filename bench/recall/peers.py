"""Measure one of Faiss's methods on one set, and print the result as JSON. The Go program beside this file starts it.

Arguments: the start of the set's file names, its metric, the method, the bits, whether to train on
only a quarter of the base, and the most rows to train on.
"""

import json
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import faiss
import numpy as np
from numpy.typing import NDArray

Vectors = NDArray[np.float32]


class Signs:
    """One bit for each dimension, searched by Hamming distance."""

    def __init__(self, dim: int, centred: bool) -> None:
        self.centred, self.centre, self.index = centred, np.zeros(dim, np.float32), faiss.IndexBinaryFlat(dim)

    def train(self, x: Vectors) -> int:
        """Return the model's size in bytes."""
        if not self.centred:
            return 0
        self.centre = x.mean(0)
        return int(self.centre.nbytes)

    def add(self, x: Vectors) -> None:
        self.index.add(np.packbits(x > self.centre, axis=1))

    def rankings(self, queries: Vectors) -> Iterator[tuple[str, NDArray[np.int64]]]:
        yield "Hamming", self.index.search(np.packbits(queries > self.centre, axis=1), 100)[1]


class Factory:
    """An index that Faiss's factory makes."""

    def __init__(self, dim: int, description: str, metrics: list[str]) -> None:
        self.index = faiss.index_factory(dim, description)
        self.description, self.metrics, self.scanner = description, metrics, self.index
        if isinstance(self.index, faiss.IndexPreTransform):
            self.scanner = faiss.downcast_index(self.index.index)
        if isinstance(self.scanner, faiss.IndexRaBitQ):
            self.scanner.qb = 8  # The most precise queries.

    def train(self, x: Vectors) -> int:
        """Return the model's size in bytes."""
        self.index.train(x)
        return len(faiss.serialize_index(self.index))

    def add(self, x: Vectors) -> None:
        self.index.add(x)

    def rankings(self, queries: Vectors) -> Iterator[tuple[str, NDArray[np.int64]]]:
        for metric in self.metrics:
            self.scanner.metric_type = faiss.METRIC_INNER_PRODUCT if metric == "ip" else faiss.METRIC_L2
            yield f"{self.description}, {metric}", self.index.search(queries, 100)[1]


def make(method: str, dim: int, bits: int, metric: str) -> Signs | Factory:
    # Either metric ranks unit vectors as the cosine does, but not so their reconstructions: the better one counts.
    metrics = ["l2", "ip"] if metric == "cosine" else [metric]
    match method:
        case "signs" | "centred-signs":
            return Signs(dim, centred=method == "centred-signs")
        case "floats":
            return Factory(dim, "Flat", ["l2"])
        case "itq":
            return Factory(dim, f"ITQ{bits},LSH", ["l2"])
        case "pq":  # "np" leaves out the polysemous stage, which plain search does not use.
            return Factory(dim, f"PQ{bits // 8}np", metrics)
        case "opq":
            return Factory(dim, f"OPQ{bits // 8},PQ{bits // 8}np", metrics)
        case "rq":  # A stored norm gives the ranking of the decoded vectors, far sooner.
            return Factory(dim, f"RQ{bits // 8}x8_Nfloat", metrics)
        case "rabitq":  # Its estimates assume a random rotation, which the index does not apply itself.
            return Factory(dim, "RR,RaBitQ", ["ip" if metric == "ip" else "l2"])
    raise ValueError(f"no method is called {method}")


def main(prefix: str, metric: str, method: str, bits: str, quarter: str, most_rows: str) -> None:
    base, queries = (np.load(f"{prefix}-{part}.npy").astype(np.float32, copy=False) for part in ("base", "query"))
    truth = np.load(f"{prefix}-truth.npy")[:, :10, None]
    training = base[: min(int(most_rows), len(base) // 4 if quarter == "true" else len(base))]
    peer = make(method, base.shape[1], int(bits), metric)

    start = time.process_time()
    model_bytes = peer.train(training)
    trained = time.process_time()
    peer.add(base)
    encoded = time.process_time()

    own = np.load(path) if (path := Path(f"{prefix}-query-own.npy")).exists() else np.full((len(queries), 1), -2)

    def figures(found: NDArray[np.int64]) -> tuple[float, float, float]:
        return (truth == found[:, None, :10]).any(2).mean(), (truth == found[:, None]).any(2).mean(), np.equal(own, found[:, :10]).any(1).mean()

    (at10, at100, own_share), name = max((figures(found), name) for name, found in peer.rankings(queries))
    result = {
        "At10": at10,
        "At100": at100,
        "Own": own_share,
        "TrainingSeconds": trained - start,
        "EncodingSeconds": (encoded - trained) / len(base),
        "ModelBytes": model_bytes,
        "Note": f"Faiss {faiss.__version__}: {name}",
    }
    print(json.dumps(result))


if __name__ == "__main__":
    main(*sys.argv[1:])
