"""The peers' side of the filters benchmark: peers.py JOB BASE QUERIES CACHE RUNS. The Go program beside it starts it.

It reads the attributes as a line of JSON. Then "build" makes the indexes that the cache lacks,
"search" answers each task with the quickest setting of each kind of index, and "pairs" compares all rows.
"""

import json
import math
import os
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, replace
from functools import cache, partial
from pathlib import Path
from statistics import median

JOB, BASE_FILE, QUERY_FILE, CACHE, RUNS = *sys.argv[1:4], Path(sys.argv[4]), int(sys.argv[5])
if JOB == "search":  # before the libraries count the cores and start their threads
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", LANCE_CPU_THREADS="1")
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
os.environ.setdefault("LANCEDB_LOG", "error")

import faiss
import lancedb
import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

K, RECALL, ROUNDING = 10, 0.95, 1e-6
Rows = NDArray[np.int64]
Vectors = NDArray[np.float32]
Search = Callable[[int], Rows]  # for the query of that number


def load(path: str, rows: int) -> Vectors:
    x: Vectors = np.array(np.load(path, mmap_mode="r")[:rows], np.float32)
    faiss.normalize_L2(x)
    return x


COLUMNS = {name: np.array(values, np.int32) for name, values in json.loads(input()).items()}
BASE = load(BASE_FILE, len(COLUMNS["random"]))
ROWS, DIM = BASE.shape
FEW_LISTS = 2 ** round(math.log2(1.3 * ROWS**0.5))  # 512 for the whole set
LISTS = [f"IVF{lists},{codes}" for lists in (FEW_LISTS, 4 * FEW_LISTS) for codes in (f"PQ{DIM // 2}x4fsr", "SQfp16")]
GRAPH = "HNSW16,SQfp16"


@cache
def centres(lists: int) -> Vectors:
    means = faiss.Kmeans(DIM, lists, niter=10, spherical=True, max_points_per_centroid=64, min_points_per_centroid=1)
    means.train(BASE)
    return np.asarray(means.centroids)


@cache
def faiss_index(name: str) -> faiss.Index:
    path = CACHE / f"{name}.faiss"
    if path.exists():
        return faiss.read_index(str(path))
    index = faiss.index_factory(DIM, name, faiss.METRIC_INNER_PRODUCT)
    if isinstance(index, faiss.IndexIVF):
        index.quantizer.add(centres(index.nlist))
    if isinstance(index, faiss.IndexHNSW):
        index.hnsw.efConstruction = 64
    index.train(BASE[np.random.default_rng(0).permutation(ROWS)[: 2**14]])
    index.add(BASE)
    if name in (*LISTS, GRAPH):
        faiss.write_index(index, f"{path}.part")
        os.replace(f"{path}.part", path)
    return index


def build_lance() -> None:
    done = CACHE / "lance.done"
    if done.exists():
        return
    vectors = pa.FixedSizeListArray.from_arrays(BASE.ravel(), DIM)
    table = lancedb.connect(CACHE).create_table("rows", pa.table({"id": np.arange(ROWS), "vector": vectors, **COLUMNS}), mode="overwrite")
    table.create_index("vector", config=lancedb.index.IvfSq(distance_type="dot", num_partitions=FEW_LISTS // 4))
    for column in COLUMNS:
        table.create_index(column, config=lancedb.index.BTree())
    done.touch()


@dataclass(frozen=True)
class Point:
    side: str
    setting: str
    seconds: float  # for a query
    recall: float


@dataclass(frozen=True)
class Candidate:
    """An index with one knob, whose greater values find more and take longer."""

    side: str
    setting: str  # with {} for the knob
    searcher: Callable[[int], Search]
    low: int = 1
    high: int = 1


class Task:
    """The queries under one filter."""

    def __init__(self, column: str, below: int, least: list[float]) -> None:
        self.where, self.passes, self.least = f"`{column}` < {below}", COLUMNS[column] < below, np.array(least)
        self.queries = load(QUERY_FILE, len(least))
        self.bitmap = np.packbits(self.passes, bitorder="little")
        self.selector = faiss.IDSelectorBitmap(len(self.bitmap), faiss.swig_ptr(self.bitmap))

    def measure(self, c: Candidate, knob: int, limit: float) -> Point | None:
        """Gives up as soon as the queries plainly take longer than limit each."""
        search, found = c.searcher(knob), []
        search(0)
        start = time.perf_counter()
        for query in range(len(self.queries)):
            found.append(search(query))
            if time.perf_counter() - start > limit * (query + 20):
                return None
        seconds = (time.perf_counter() - start) / len(found)
        good = 0
        for query, rows in enumerate(found):
            rows = rows[rows >= 0]
            good += int((self.passes[rows] & (BASE[rows] @ self.queries[query] >= self.least[query] - ROUNDING)).sum())
        return Point(c.side, c.setting.format(knob), seconds, good / (K * len(found)))

    def tune(self, c: Candidate, limit: float, halvings: int) -> Point | None:
        """Doubles the knob until it reaches the recall, halves the last step some times, and times the result."""
        short, knob = c.low, c.low
        point = self.measure(c, knob, 2 * limit)
        while point is not None and point.recall < RECALL and point.seconds < limit and knob < c.high:
            short, knob = knob, min(2 * knob, c.high)
            point = self.measure(c, knob, 2 * limit)
        if point is None or point.recall < RECALL:
            return None
        for _ in range(halvings):
            middle = (short + knob) // 2
            if middle == short:
                break
            tried = self.measure(c, middle, 2 * limit)
            if tried is not None and tried.recall >= RECALL:
                knob, point = middle, tried
            else:
                short = middle
        long_enough = point.seconds * len(self.queries) > 0.5
        again = [] if long_enough else [self.measure(c, knob, math.inf) for _ in range(RUNS)]
        return replace(point, seconds=median(p.seconds for p in again or [point] if p is not None))

    def faiss_searcher(self, name: str, shortlist: int, knob: int) -> Search:
        """Calls the C++ method, since the Python wrapper would be a large part of a single query's time."""
        index, options = faiss_index(name), faiss.SearchParameters()
        if isinstance(index, faiss.IndexIVF):
            options = faiss.SearchParametersIVF()
            options.nprobe = knob
        if isinstance(index, faiss.IndexHNSW):
            options = faiss.SearchParametersHNSW()
            options.efSearch = knob
        options.sel = self.selector
        inner = options
        if shortlist:
            index = faiss.IndexRefine(index, faiss_index("SQfp16"))
            options = faiss.IndexRefineSearchParameters()
            options.k_factor, options.base_index_params = (shortlist + 0.5) / K, inner
        distances, rows = np.empty(K, np.float32), np.empty((len(self.queries), K), np.int64)
        pointer, results = faiss.swig_ptr, list(rows)
        calls = [(1, pointer(query), K, pointer(distances), pointer(found), options) for query, found in zip(self.queries, results, strict=True)]

        def search(alive: object, query: int) -> Rows:
            index.search_c(*calls[query])  # type: ignore[attr-defined]  # Faiss's stubs leave it out
            found: Rows = results[query]
            return found

        return partial(search, (distances, inner))

    def faiss_candidates(self) -> Iterator[Candidate]:
        for name in LISTS:
            for shortlist in (20, 40) if "PQ" in name else (0,):
                setting = name + ", nprobe {}" + (f", re-ranking {shortlist}" if shortlist else "")
                yield Candidate("Faiss IVF", setting, partial(self.faiss_searcher, name, shortlist), 4, int(name[3:].split(",")[0]))
        for name in "SQfp16", "Flat":
            yield Candidate("Faiss flat", name, partial(self.faiss_searcher, name, 0))
        yield Candidate("Faiss HNSW", GRAPH + ", efSearch {}", partial(self.faiss_searcher, GRAPH, 0), 16, 2**14)

    def lance_candidates(self, table: "lancedb.table.Table") -> Iterator[Candidate]:
        def search(scan: bool, probes: int, query: int) -> Rows:
            asked = table.search(self.queries[query]).distance_type("dot").where(self.where, prefilter=True)
            asked = asked.bypass_vector_index() if scan else asked.nprobes(probes).refine_factor(2)
            return np.asarray(asked.select(["id", "_distance"]).limit(K).to_arrow()["id"], np.int64)

        lists = Candidate("LanceDB", "IVF_SQ, BTree, nprobes {}", lambda probes: partial(search, False, probes), 8, FEW_LISTS // 4)
        scan = Candidate("LanceDB", "no vector index, BTree", lambda probes: partial(search, True, probes))
        # The likelier winner goes first, so that the other is given up soon.
        yield from (scan, lists) if self.passes.sum() < 1000 else (lists, scan)

    def quickest(self, candidates: Iterator[Candidate], halvings: int) -> list[Point]:
        """Returns the best of each side, unless that is over twice as slow as the best of all."""
        best: dict[str, Point] = {}
        for c in candidates:
            limit = min((p.seconds * (1 if side == c.side else 2) for side, p in best.items()), default=math.inf)
            point = self.tune(c, limit, halvings)
            if point is not None and point.seconds < limit:
                best[c.side] = point
        return list(best.values())


def all_pairs(least: float) -> dict[str, float | list[float]]:
    path, block, margin = CACHE / f"pairs-{least}.json", 4096, 0.01
    if not path.exists():
        nearest, index, start = np.zeros(ROWS, np.float32), faiss.IndexFlatIP(DIM), time.perf_counter()
        for first in range(0, ROWS, block):
            some = BASE[first : first + block]
            index.add(some)
            ends, cosines, others = index.range_search(some, least - margin)
            own = first + np.repeat(np.arange(len(some)), np.diff(ends.astype(np.int64)))
            for rows in own, others:
                np.maximum.at(nearest, rows, np.where(own == others, 0, cosines))
        path.write_text(json.dumps({"half": time.perf_counter() - start, "nearest": nearest.tolist()}))
    flat, some = faiss_index("Flat"), BASE[::20].copy()
    start = time.perf_counter()
    flat.range_search(some, least)
    return {"whole": (time.perf_counter() - start) * ROWS / len(some), **json.loads(path.read_text())}


def main() -> None:
    CACHE.mkdir(parents=True, exist_ok=True)
    print('"ready"', flush=True)
    if JOB == "build":
        for name in *LISTS, GRAPH:
            faiss_index(name)
        build_lance()
    elif JOB == "pairs":
        print(json.dumps(all_pairs(json.loads(input()))), flush=True)
    else:
        table = lancedb.connect(CACHE).open_table("rows")
        for line in sys.stdin:
            task = Task(**json.loads(line))
            points = task.quickest(task.faiss_candidates(), 3) + task.quickest(task.lance_candidates(table), 1)
            print(json.dumps([asdict(p) for p in points]), flush=True)


main()
