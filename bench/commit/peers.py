"""The peers' side of the commit benchmark: peers.py BASE FOLDER ROWS CHANGES. The Go program beside it starts it."""

import json
import os
import sys
import time
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path

import apsw  # since some builds of sqlite3 cannot load extensions
import lancedb
import numpy as np
import pyarrow as pa
import sqlite_vec

FOLDER, ROWS, CHANGES = Path(sys.argv[2]), int(sys.argv[3]), int(sys.argv[4])
BASE = np.array(np.load(sys.argv[1], mmap_mode="r")[: ROWS + CHANGES], np.float32)
DIM = BASE.shape[1]
ADDED, REMOVED = range(ROWS, ROWS + CHANGES), range(0, ROWS, ROWS // CHANGES)[:CHANGES]

Series = dict[str, str | list[float]]


def written() -> dict[str, float]:
    """Returns Linux's counts for this process, and elsewhere none."""
    path = Path("/proc/self/io")
    lines = path.read_text().splitlines() if path.exists() else []
    return {name: float(count) for name, count in (line.split(": ") for line in lines)}


def repeat(side: str, name: str, ids: range, change: Callable[[int], object]) -> Series:
    if hasattr(os, "sync"):
        os.sync()  # so that what came before is not flushed in this time
    seconds, counts = [], [written()]
    for id in ids:
        start = time.perf_counter()
        change(id)
        seconds.append(time.perf_counter() - start)
        counts.append(written())
    given, stored = ([b.get(key, 0) - a.get(key, 0) for a, b in pairwise(counts)] for key in ("wchar", "write_bytes"))
    return {"side": side, "change": name, "seconds": seconds, "given": given, "stored": stored}


def lance() -> list[Series]:
    def rows(start: int, stop: int) -> pa.Table:
        return pa.table({"id": np.arange(start, stop), "vector": pa.FixedSizeListArray.from_arrays(BASE[start:stop].ravel(), DIM)})

    table = lancedb.connect(FOLDER).create_table("rows", rows(0, ROWS))
    table.create_index("id", config=lancedb.index.BTree())
    # Removals go first, since each added row leaves a fragment that would slow them.
    removing = repeat("LanceDB", "remove", REMOVED, lambda id: table.delete(f"id = {id}"))
    adding = repeat("LanceDB", "add", ADDED, lambda id: table.add(rows(id, id + 1)))
    assert table.count_rows() == ROWS
    return [adding, removing]


def sqlite() -> list[Series]:
    db = apsw.Connection(str(FOLDER / "rows.sqlite"))
    db.enable_load_extension(True)
    db.load_extension(sqlite_vec.loadable_path())
    insert = "INSERT INTO vectors(rowid, vector) VALUES (?, ?)"
    db.execute(f"CREATE VIRTUAL TABLE vectors USING vec0(vector float[{DIM}]); BEGIN")
    db.executemany(insert, ((id, BASE[id].tobytes()) for id in range(ROWS)))
    db.execute("COMMIT; PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL").fetchall()
    adding = repeat("sqlite-vec", "add", ADDED, lambda id: db.execute(insert, (id, BASE[id].tobytes())))
    removing = repeat("sqlite-vec", "remove", REMOVED, lambda id: db.execute("DELETE FROM vectors WHERE rowid = ?", (id,)))
    assert db.execute("SELECT count(*) FROM vectors_rowids").fetchone() == (ROWS,)
    return [adding, removing]


print(json.dumps(lance() + sqlite()))
