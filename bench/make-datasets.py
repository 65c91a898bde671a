#!/usr/bin/python3
"""Write the benchmark sets, which are made from Debian packages.

    /usr/bin/python3 bench/make-datasets.py FOLDER [fashion] [sift] [words]

    set      base rows x width  what                                 packages, beside python3-numpy
    fashion   60,000 x 784      Fashion-MNIST pixels (Zalando, MIT)  dataset-fashion-mnist
    sift     200,000 x 128      SIFT descriptors of wallpapers       python3-opencv mate-backgrounds
                                                                     plasma-workspace-wallpapers
    words     45,619 x 128      unit skip-gram vectors of GCIDE      fasttext dict-gcide

A set is NAME-base.npy, NAME-query.npy (1,000 rows that are not in the base) and NAME-truth.npy
(each query's 100 nearest base rows by Euclidean distance). sift and words take some minutes.
"""
import gzip
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

QUERIES, NEIGHBOURS = 1000, 100


def fashion():
    folder = Path("/usr/share/datasets/fashion-mnist")
    files = (gzip.decompress((folder / f"{part}-images-idx3-ubyte.gz").read_bytes()) for part in ("train", "t10k"))
    train, test = (np.frombuffer(file[16:], np.uint8).reshape(-1, 28 * 28).astype(np.float32) for file in files)
    return train, test[:QUERIES]


def wallpapers():
    """Each picture once. A folder of files named by their size holds one picture."""
    seen = set()
    for root in "/usr/share/wallpapers", "/usr/share/backgrounds/mate":
        for path in sorted(Path(root).rglob("*.jpg")):
            picture = path.parent if path.name[0].isdigit() else path
            if not (path.is_symlink() or "screenshot" in path.name or picture in seen):
                seen.add(picture)
                yield path


def sift():
    import cv2

    detector = cv2.SIFT_create(nfeatures=30_000, contrastThreshold=0.02)

    def describe(path):
        grey = cv2.imread(str(path), cv2.IMREAD_GRAYSCALE)
        shrink = min(1.0, 2000 / max(grey.shape))
        return detector.detectAndCompute(cv2.resize(grey, None, fx=shrink, fy=shrink, interpolation=cv2.INTER_AREA), None)[1]

    descriptors = np.vstack([rows for rows in map(describe, wallpapers()) if rows is not None])
    base, queries = hold_out(np.unique(descriptors.astype(np.uint8), axis=0))
    return base[:200_000], queries


def words():
    entries = gzip.decompress(Path("/usr/share/dictd/gcide.dict.dz").read_bytes()).decode("latin-1").lower().split("\n\n")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "text").write_text("\n".join(" ".join(re.findall("[a-z]+", entry)) for entry in entries))
        # One thread makes the vectors the same on every run.
        command = "fasttext skipgram -input text -output words -dim 128 -epoch 5 -minCount 5 -maxn 0 -thread 1 -verbose 0"
        subprocess.run(command.split(), cwd=folder, check=True)
        vectors = np.loadtxt(Path(folder, "words.vec"), np.float32, comments=None, skiprows=1, usecols=range(1, 129))
    return hold_out(vectors / np.linalg.norm(vectors, axis=1, keepdims=True))


def hold_out(vectors):
    order = np.random.default_rng(1).permutation(len(vectors))
    return vectors[order[QUERIES:]], vectors[order[:QUERIES]]


def nearest(base, queries):
    base, queries = base.astype(np.float64), queries.astype(np.float64)
    squares, rows = np.square(base).sum(1), np.empty((len(queries), NEIGHBOURS), np.int32)
    for at in range(0, len(queries), 100):
        rows[at : at + 100] = np.argsort(squares - 2 * queries[at : at + 100] @ base.T, kind="stable")[:, :NEIGHBOURS]
    return rows


def main(folder=None, *names):
    sets = {make.__name__: make for make in (fashion, sift, words)}
    if folder is None or folder.startswith("-") or any(name not in sets for name in names):
        sys.exit(__doc__)
    Path(folder).mkdir(parents=True, exist_ok=True)
    for name in names or sets:
        base, queries = sets[name]()
        for part, array in ("base", base), ("query", queries), ("truth", nearest(base, queries)):
            np.save(Path(folder, f"{name}-{part}.npy"), array)
        print(f"{name}: {len(base):,} rows of {base.shape[1]}")


if __name__ == "__main__":
    main(*sys.argv[1:])
