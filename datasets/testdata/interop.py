"""Writes embeddings with the programs that people use, for interop_test.go.

    interop.py write WRITER...  writes their files here, and cases.json, which says what each holds
    interop.py codes FILE       prints a Parquet file of codes as pyarrow reads it
"""

import base64
import bz2
import json
import lzma
import os
import pickle
import sys
import uuid
from collections.abc import Iterable
from decimal import Decimal
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

N, DIM = 600, 20
RANDOM = np.random.default_rng(0)
X = (RANDOM.integers(-64, 64, (N, DIM)) / 16).astype("float32")  # exact even in bfloat16
X[::3, ::2] = 0
ROWS = X.tolist()
IDS = [f"doc-{i}" + " with a long name" * (i % 2) for i in range(N)]
WORDS = ["file", "allow_pickle", "a/b", *IDS[3:]]
BAD = [0, 7, N - 1]
HOLED = [None if i in BAD else row for i, row in enumerate(ROWS)]
cases: dict[str, dict[str, object]] = {}


def case(name: str, ids: Iterable[object] | None = IDS, **more: object) -> str:
    """Notes that a file holds X with those ids. The other keys are the fields of Go's interopCase."""
    cases[name] = {"ids": None if ids is None else [str(i) for i in ids], **more}
    return name


def integers(bits: int, signed: bool) -> list[int]:
    """Returns ids all over a type's range, so that their deltas overflow it."""
    low, size = -(1 << bits - 1) * signed, 1 << bits
    return [low, low + size - 1] + [low + int.from_bytes(RANDOM.bytes(16), "little") % size for _ in range(N - 2)]


def sparse(row: list[float], dense: bool) -> dict[str, object]:
    """Returns a vector as Spark stores it."""
    if dense:
        return {"type": 1, "size": None, "indices": None, "values": row}
    return {"type": 0, "size": DIM, "indices": [j for j, v in enumerate(row) if v], "values": [v for v in row if v]}


def turned(tensors: np.ndarray) -> np.ndarray:
    """Returns the same tensors, stored with their last two axes swapped."""
    return np.ascontiguousarray(tensors.swapaxes(-1, -2)).swapaxes(-1, -2)


def stream(name: str, table: pa.Table, **options: object) -> None:
    with pa.ipc.new_stream(name, table.schema, options=pa.ipc.IpcWriteOptions(**options)) as writer:
        writer.write_table(table, max_chunksize=250)


def write_pyarrow() -> None:
    from pyarrow import feather

    floats = pa.array(ROWS, pa.list_(pa.float32()))

    def both(name: str, columns: dict[str, object], ids: Iterable[object] | None = IDS, **more: object) -> None:
        table = pa.table(columns)
        pq.write_table(table, case(name + ".parquet", ids, **more), row_group_size=250)
        stream(case(name + ".arrow", ids, **more), table)

    for name, vectors in {
        "list": floats,
        "large": pa.array(ROWS, pa.large_list(pa.float64())),
        "half": pa.FixedSizeListArray.from_arrays(pa.array(X.astype("float16").ravel()), DIM),
        "tensor": pa.FixedShapeTensorArray.from_numpy_ndarray(X.reshape(N, 4, 5)),
        "nested": X.reshape(N, 4, 5).tolist(),
        "decimals": pa.array([[Decimal(v) for v in row] for row in ROWS], pa.list_(pa.decimal128(9, 4))),
        "bytes": [row.tobytes() for row in X],
        "fixed-bytes": pa.array([row.tobytes() for row in X], pa.binary(4 * DIM)),
        "base64": [base64.b64encode(row.tobytes()).decode() for row in X],
        "pipes": ["|".join(map(str, row)) for row in ROWS],
        "dense": [f"DenseVector({row})" for row in ROWS],
        "spark": [sparse(row, i % 4 == 1) for i, row in enumerate(ROWS)],
    }.items():
        both(name, {"id": IDS, "tags": [["a", "b"]] * N, "n_tokens": range(N), "embedding": vectors})
    both("columns", {"id": IDS, **{f"f{j}": X[:, j] for j in range(DIM)}})
    both("stacked", {"embedding": X.reshape(N // 6, 6, DIM).tolist()}, error="--dim 20")
    both("coded-column", {"id": IDS, **{f"f{j}": pa.array(X[:, j]).dictionary_encode() if j else X[:, j] for j in range(DIM)}})
    both("turned", {"id": IDS, "embedding": pa.FixedShapeTensorArray.from_numpy_ndarray(turned(X.reshape(N, 2, 2, 5)))})
    both("nulls", {"id": IDS, "embedding": HOLED}, bad=BAD)
    both("null-bytes", {"id": IDS, "embedding": [row and np.array(row, "float32").tobytes() for row in HOLED]}, bad=BAD)
    both("null-spark", {"id": IDS, "features": [row and sparse(row, False) for row in HOLED]}, bad=BAD)
    both("doubles", {"n": range(N), "embedding": [row.astype("float64").tobytes() for row in X + 0.1]}, error='"embedding" is named like the vector')
    both("map", {"n": range(N), "scores": pa.array([[("a", 1.0)]] * N, pa.map_(pa.string(), pa.float64()))}, error="part of a map")
    both("structs", {"n": [1], "users": [[{"embedding": row} for row in ROWS]]}, error="part of a list of structs")
    both("categories", {"id": pa.array(IDS).dictionary_encode(), "embedding": floats})
    uuids = [uuid.UUID(bytes=RANDOM.bytes(16)) for _ in range(N)]
    both("uuid", {"id": pa.array([u.bytes for u in uuids], pa.uuid()), "embedding": floats}, uuids)

    for bits in 8, 16, 32, 64:
        for kind in "int", "uint":
            ids = integers(bits, kind == "int")
            columns = {"id": pa.array(ids, f"{kind}{bits}"), "embedding": floats}
            both(f"{kind}{bits}", columns, ids)
            for encoding in "PLAIN", "DELTA_BINARY_PACKED", "BYTE_STREAM_SPLIT":
                name = case(f"{kind}{bits}-{encoding}.parquet", ids)
                pq.write_table(pa.table(columns), name, use_dictionary=False, column_encoding={"id": encoding}, data_page_version="2.0")
    for kind, digits in (pa.decimal32, 9), (pa.decimal64, 18), (pa.decimal128, 38), (pa.decimal256, 70):
        for scale in 0, 2:
            texts = [f"{'-' * (i % 2)}{10 ** (digits - 3) + i}{'.05' if scale and i % 3 else ''}" for i in range(N)]
            columns = {"id": pa.array(map(Decimal, texts), kind(digits, scale)), "embedding": floats}
            both(f"decimal{digits}-{scale}", columns, texts)
            pq.write_table(pa.table(columns), case(f"decimal{digits}-{scale}-integer.parquet", texts), store_decimal_as_integer=True)
            for encoding in "DELTA_BYTE_ARRAY", "BYTE_STREAM_SPLIT":
                name = case(f"decimal{digits}-{scale}-{encoding}.parquet", texts)
                pq.write_table(pa.table(columns), name, use_dictionary=False, column_encoding={"id": encoding})

    table = pa.table({"id": IDS, "embedding": floats})
    for codec in "none", "gzip", "brotli", "zstd", "lz4":
        pq.write_table(table, case(f"{codec}.parquet"), compression=codec, write_page_checksum=True, data_page_size=1000)
    for encoding in "DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY":
        pq.write_table(table, case(f"{encoding}.parquet"), use_dictionary=False, column_encoding={"id": encoding})
    pq.write_table(table, case("old-lists.parquet"), version="1.0", flavor="spark", use_compliant_nested_type=False)
    with pq.ParquetWriter(case("empty-groups.parquet"), table.schema) as writer:
        for part in table[:0], table[:9], table[:0], table[9:]:
            writer.write_table(part)
    for codec in "uncompressed", "lz4", "zstd":
        feather.write_feather(table, case(f"{codec}.feather"), compression=codec, chunksize=250)
    stream(case("legacy.arrow"), table, use_legacy_format=True)
    others = {
        "nothing": pa.nulls(N),
        "when": pa.array(range(N), pa.timestamp("s")),
        "either": pa.UnionArray.from_sparse(pa.array([0] * N, pa.int8()), [pa.array(IDS), pa.array(range(N))]),
        "runs": pa.RunEndEncodedArray.from_arrays([N], [1]),
        "spans": pa.array([[1]] * N, pa.list_view(pa.int8())),
        "text": pa.array(IDS, pa.string_view()),
    }
    stream(case("other-types.arrow"), pa.table({**others, "id": pa.array(IDS, pa.string_view()), "embedding": floats}), compression="zstd")
    del others["either"]  # without a union, the columns that are not used stay packed
    stream(case("unused-types.arrow"), pa.table({**others, "tags": [[{"a": "b"}]] * N, "id": pa.array(IDS, pa.string_view()), "embedding": floats}), compression="lz4")
    stream(case("views.arrow"), pa.table({"id": pa.RunEndEncodedArray.from_arrays(range(1, N + 1), IDS), "embedding": pa.array(ROWS, pa.list_view(pa.float32()))}))
    growing = [pa.DictionaryArray.from_arrays(pa.array(range(lo, hi), pa.int16()), IDS[:hi]) for lo, hi in ((0, 9), (9, N))]
    for deltas in True, False:
        stream(case(f"deltas-{deltas}.arrow"), pa.table({"id": pa.chunked_array(growing), "embedding": floats}), emit_dictionary_deltas=deltas)

    packed = np.packbits(X[:, :16] > 0, axis=1)
    for name, codes in {
        "uint8": pa.array(packed.tolist(), pa.list_(pa.uint8())),
        "int8": pa.array((packed.astype("int16") - 128).tolist(), pa.list_(pa.int8())),
        "bytes": [row.tobytes() for row in packed],
        "hex": [row.tobytes().hex() for row in packed],
        "bits": ["".join(map(str, row)) for row in np.unpackbits(packed, axis=1)],
    }.items():
        both(f"codes-{name}", {"id": IDS, "embedding" if "int" in name else "phash": codes}, codes=packed.tobytes().hex())
    np.save(case("codes-int8.npy", None, codes=packed.tobytes().hex()), (packed.astype("int16") - 128).astype("int8"))


def write_polars() -> None:
    import polars as pl

    def every(name: str, frame: pl.DataFrame, ids: Iterable[object] = IDS, **more: object) -> None:
        frame.write_parquet(case(f"polars-{name}.parquet", ids, **more))
        frame.write_ipc(case(f"polars-{name}.arrow", ids, **more), compression="lz4")
        frame.write_ipc_stream(case(f"polars-{name}.arrows", ids, **more))
        frame.write_ndjson(case(f"polars-{name}.jsonl", ids, **more))

    every("array", pl.DataFrame({"id": IDS, "embedding": X}))
    every("nulls", pl.DataFrame({"id": IDS, "embedding": HOLED}), bad=BAD)
    every("null-array", pl.DataFrame({"id": IDS, "embedding": pl.Series(HOLED, dtype=pl.Array(pl.Float32, DIM))}), bad=BAD)
    every("categories", pl.DataFrame({"id": pl.Series(IDS, dtype=pl.Categorical), "embedding": X}))
    for bits in 8, 16, 32, 64, 128:
        for kind in "Int", "UInt":
            ids = integers(bits, kind == "Int")
            every(f"{kind}{bits}", pl.DataFrame({"id": pl.Series(ids, dtype=getattr(pl, f"{kind}{bits}")), "embedding": X}), ids)
    for digits in 9, 18, 38:
        ids = [10 ** (digits - 1) + i for i in range(N)]
        every(f"decimal{digits}", pl.DataFrame({"id": pl.Series(map(Decimal, ids), dtype=pl.Decimal(digits, 0)), "embedding": X}), ids)


def write_duckdb() -> None:
    import duckdb

    kinds = {"VARCHAR": IDS, "DECIMAL(4,0)": range(N), "DECIMAL(38,9)": [2**53 + i for i in range(N)]}
    kinds |= {f"DECIMAL({digits},0)": [(-1) ** i * (10**digits - 1 - i) for i in range(N)] for digits in (9, 18)}
    for bits, name in {8: "TINYINT", 16: "SMALLINT", 32: "INTEGER", 64: "BIGINT"}.items():
        kinds |= {name: integers(bits, True), "U" + name: integers(bits, False)}
    db = duckdb.connect(config={"threads": 1})
    for kind, ids in kinds.items():
        db.register("t", pa.table({"id": [str(i) for i in ids], "embedding": ROWS}))
        query = f"COPY (SELECT id::{kind} AS id, embedding::FLOAT[{DIM}] AS embedding FROM t) TO "
        for version in "V1", "V2":
            db.sql(f"{query} '{case(f'duckdb-{kind}-{version}.parquet', ids)}' (PARQUET_VERSION {version}, KV_METADATA {{empty: ''}})")
        if kind == "VARCHAR":
            for extension in "csv", "tsv", "jsonl":
                db.sql(f"{query} '{case('duckdb.' + extension)}'")


def write_pandas() -> None:
    import pandas as pd

    texts = ['He said "so"', '"An open quote', "two\nlines", "a\ttab", "plain"] * (N // 5)
    frame = pd.DataFrame({"id": IDS, "text": texts, "n": range(N), "embedding": ROWS})
    frame.to_json(case("pandas.json"))
    frame.to_json(case("pandas-records.json"), orient="records")
    frame.set_index("id").to_json(case("pandas-indexed.json"))
    frame.set_index("id").to_json(case("pandas-by-index.json"), orient="index")
    frame.set_index("id")["embedding"].to_json(case("pandas-series.json"))
    frame.to_csv(case("pandas.csv"))
    frame.to_csv(case("pandas.tsv"), sep="\t", index=False)
    frame[["id", "embedding", "text"]].to_csv(case("pandas-text-last.tsv"), sep="\t", index=False)
    frame.assign(id=texts).to_csv(case("pandas-quoted-ids.tsv", texts), sep="\t", index=False)
    frame.to_parquet(case("pandas.parquet"))
    spaced = frame.set_index(pd.RangeIndex(3 * N, 0, -3, name="id")).drop(columns="id")  # stored as a range, not a column
    spaced.to_parquet(case("pandas-range.parquet", spaced.index))
    frame.to_feather(case("pandas.feather"))
    frame.to_pickle(case("pandas.pkl", convert=True))
    pd.DataFrame(X).to_json(case("pandas-wide.json", None))
    holed = frame.assign(embedding=HOLED)
    holed.to_json(case("pandas-nulls.json", bad=BAD))
    holed.to_csv(case("pandas-nulls.csv", bad=BAD), index=False)


def write_hugging_face() -> None:
    import datasets
    from safetensors.numpy import save_file

    save_file({"embeddings": X, "ids": np.arange(N) * 3}, case("matrix.safetensors", range(0, 3 * N, 3)))
    save_file({f"{i:03}": row for i, row in enumerate(X)}, case("map.safetensors", [f"{i:03}" for i in range(N)]))
    datasets.disable_progress_bars()
    data = datasets.Dataset.from_dict({"id": IDS, "text": IDS, "embedding": X})
    data.save_to_disk(case("saved"), num_shards=3)
    datasets.load_from_disk("saved").map(lambda row: row)  # leaves a cache in the folder
    datasets.DatasetDict({"a": data.select(range(9)), "b": data.select(range(9, N))}).save_to_disk(case("splits"))
    data.to_parquet(case("hub.parquet"))
    data.to_json(case("hub.jsonl"))


def write_unread() -> None:
    import faiss
    import h5py
    import scipy.sparse

    vectors = dict(zip(WORDS, X, strict=True))
    np.savez_compressed(case("map.npz"), **dict(zip(IDS, X, strict=True)))
    np.savez(case("bytes.npz"), ids=np.array(IDS, "S"), vectors=X)
    np.savez(case("object-ids.npz", convert=True), ids=np.array(IDS, object), vectors=X)
    np.savez(case("object-map.npz", WORDS, convert=True, array="arr_0"), np.array(vectors))
    np.save(case("object-map.npy", WORDS, convert=True), np.array(vectors))
    np.save(case("object-rows.npy", None, convert=True), np.array([*X, None], object)[:N])
    np.save(case("structured.npy", convert=True), np.array(list(zip(IDS, X, strict=True)), [("id", "U40"), ("vector", "f4", DIM)]))
    np.save(case("complex.npy", None, convert=True), X[:, : DIM // 2] + 1j * X[:, DIM // 2 :])
    np.save(case("long.npy", None, convert=True), X.astype(np.longdouble))
    scipy.sparse.save_npz(case("sparse.npz", None, convert=True), scipy.sparse.csr_matrix(X))
    Path(case("x.npy.xz", None, convert=True)).write_bytes(lzma.compress(Path("want.npy").read_bytes()))
    Path(case("x.npy.bz2", None, convert=True)).write_bytes(bz2.compress(Path("want.npy").read_bytes(), 1))
    Path(case("it's a list.pkl", None, convert=True)).write_bytes(pickle.dumps(ROWS))
    Path(case("map.pkl", WORDS, convert=True)).write_bytes(pickle.dumps(vectors))
    Path(case("several.pkl", convert=True)).write_bytes(pickle.dumps({"ids": IDS, "embeddings": X, "model": "m"}))

    flat, mapped = faiss.IndexFlatL2(DIM), faiss.index_factory(DIM, "IDMap,Flat")
    flat.add(X)
    mapped.add_with_ids(X, np.arange(N) * 3)
    faiss.write_index(flat, case("flat.faiss", None, convert=True))
    faiss.write_index(mapped, case("mapped.index", range(0, 3 * N, 3), convert=True))

    with h5py.File(case("several.hdf5", None, convert=True, array="train"), "w") as file:
        file["train"], file["test"] = X, X[:5]
    with h5py.File(case("ids.h5", convert=True), "w") as file:
        file["ids"], file["group/vectors"] = IDS, X
    with h5py.File(case("map.h5", convert=True), "w", track_order=True) as file:
        file.update(zip(IDS, X, strict=True))
    with h5py.File(case("version73.mat", None, convert=True), "w", userblock_size=512) as file:
        file["X"] = X.T


def write_torch() -> None:
    import torch

    tensor = torch.tensor(X, requires_grad=True)
    torch.save({"ids": IDS, "embeddings": tensor.bfloat16(), "epoch": 3}, case("several.pt", convert=True))
    torch.save(dict(zip(WORDS, tensor, strict=True)), case("map.pt", WORDS, convert=True))
    torch.save(list(tensor), case("old.pt", None, convert=True), _use_new_zipfile_serialization=False)


def write_sql() -> None:
    rows = ",".join(f"({i}, '\"a quote', ARRAY{row})" for i, row in enumerate(ROWS))
    Path("items.sql").write_text(f"CREATE TABLE items (id bigint, body text, embedding real[]); INSERT INTO items VALUES {rows};")


def print_codes(path: str) -> None:
    read = pq.read_table(path)
    print(*read.schema.types, *(f"{row['id']}:{row['code'].hex()}" for row in read.to_pylist()))
    print(*(pq.read_metadata(path).metadata[key].decode() for key in (b"bahash.bits", b"bahash.skipped")))


if __name__ == "__main__":
    if sys.argv[1] == "codes":
        print_codes(sys.argv[2])
    else:
        os.environ |= {"HF_HOME": str(Path("cache").absolute()), "HF_HUB_OFFLINE": "1"}
        np.save("want.npy", X)
        for writer in sys.argv[2:]:
            globals()["write_" + writer]()
        Path("cases.json").write_text(json.dumps(cases))
