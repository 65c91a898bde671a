"""Does the work that each line of standard input names, and prints its seconds."""

import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

import bahash

folder, base, queries = Path(sys.argv[1]), np.load(sys.argv[2]).astype(np.float32), np.load(sys.argv[3]).astype(np.float32)
model, index = bahash.load(folder / "model.bahash"), bahash.Index.open(folder / "index.bhi")
cells = index.model or sys.exit("the index has no model")
works: dict[str, Callable[[], object]] = {
    "encode-hash": lambda: model.encode(base),
    "encode-cells": lambda: cells.encode(base),
    "search": lambda: index.search(queries),
}
for line in sys.stdin:
    started = time.perf_counter()
    works[line.strip()]()
    print(time.perf_counter() - started, flush=True)
