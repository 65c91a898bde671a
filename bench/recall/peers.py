"""Print a Faiss index's recall 10@10 and 10@100. The Go program beside this file starts it.

Arguments: the start of a set's file names, a factory string or "signs", and the most rows to train on.
"""
import sys

try:
    import faiss
    import numpy as np
except ImportError as error:
    sys.exit(f"{error}: install python3-faiss and python3-numpy")

prefix, factory, most_rows = sys.argv[1:]
base, queries = (np.load(f"{prefix}-{part}.npy").astype(np.float32) for part in ("base", "query"))
truth = np.load(f"{prefix}-truth.npy")[:, :10]

if factory == "signs":
    base, queries = (np.packbits(x > base.mean(0), axis=1) for x in (base, queries))
    index = faiss.IndexBinaryFlat(8 * base.shape[1])
else:
    index = faiss.index_factory(base.shape[1], factory)
    index.train(base[: int(most_rows)])
index.add(base)
found = index.search(queries, 100)[1]
print(*((truth[:, :, None] == found[:, None, :n]).any(2).mean() for n in (10, 100)))
