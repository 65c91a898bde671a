"""Writes the files in same/ and other/ with NumPy, SciPy, pandas and h5py.

Every file in same/ holds X. Those named int-* hold N instead, and those named
ids-* give the rows the ids doc0 to doc5. The .parquet files there were written
by Apache Arrow 18 and are not made again here.
"""
import gzip
import json
import os
import pickle
import struct
import subprocess

import h5py
import numpy as np
import pandas as pd
import scipy.io
import scipy.sparse

N = np.fromfunction(lambda i, j: (i * 7 + j * 13) % 23, (6, 4)).astype("int64")
X = (N - 9) / 4  # exact even in bfloat16
IDS = [f"doc{i}" for i in range(6)]
LABELS = np.arange(6) % 2


def enter(folder):
    folder = os.path.join(HERE, folder)
    os.makedirs(folder, exist_ok=True)
    os.chdir(folder)


def save(name, data):
    with open(name, "wb") as f:
        f.write(data.encode() if isinstance(data, str) else data)


def safetensors(name, **tensors):
    header: dict[str, object] = {"__metadata__": {"format": "pt"}}
    data = b""
    for key, (dtype, a) in tensors.items():
        header[key] = {"dtype": dtype, "shape": a.shape, "data_offsets": [len(data), len(data) + a.nbytes]}
        data += a.tobytes()
    text = json.dumps(header).encode()
    save(name, struct.pack("<Q", len(text)) + text + data)


def vecs(name, a):
    save(name, b"".join(struct.pack("<i", len(row)) + row.tobytes() for row in a))


HERE = os.path.dirname(os.path.abspath(__file__))
enter("same")
for t in ["<f2", ">f2", "<f4", ">f4", "<f8", ">f8", "i1", "u1", "<i2", ">u2", ">i4", "<u4", "<i8", ">u8"]:
    name = np.dtype(t).name + ("-big" if t[0] == ">" else "")
    np.save(name if "f" in t else "int-" + name, (X if "f" in t else N).astype(t))
for version in (2, 3):
    with open(f"version{version}.npy", "wb") as f:
        np.lib.format.write_array(f, X, version=(version, 0))
np.save("fortran", np.asfortranarray(X.astype("f4")))
np.save("middle-axis", X.reshape(6, 1, 4))
np.save("images", X.reshape(6, 2, 2))
np.save("images-fortran", np.asfortranarray(X.reshape(6, 2, 2)))
np.savez("labelled", X=X, y=LABELS)
np.savez_compressed("ids-compressed", vectors=np.asfortranarray(X), ids=IDS)
scipy.io.savemat("version4.mat", {"X": X}, format="4")
scipy.io.savemat("version5.mat", {"X": X.astype("f4"), "about": "text"})
scipy.io.savemat("version7.mat", {"labels": LABELS, "descriptors": X}, do_compression=True)
scipy.io.savemat("int-images.mat", {"X": N.astype("u1").reshape(6, 2, 2)}, do_compression=True)
safetensors("float32.safetensors", x=("F32", X.astype("f4")))
safetensors("bfloat16.safetensors", bias=("F16", X[0].astype("f2")), x=("BF16", (X.astype("f4").view("u4") >> 16).astype("u2")))
vecs("x.fvecs", X.astype("f4"))
vecs("int-x.bvecs", N.astype("u1"))
vecs("int-x.ivecs", N.astype("i4"))
for name, a in {"x.fbin": X.astype("f4"), "int-x.u8bin": N.astype("u1"), "int-x.i8bin": N.astype("i1")}.items():
    save(name, struct.pack("<II", 6, 4) + a.tobytes())
save("int-images-idx3-ubyte", struct.pack(">4B3I", 0, 0, 8, 3, 6, 2, 2) + N.astype("u1").tobytes())
save("double.idx", struct.pack(">4B2I", 0, 0, 14, 2, 6, 4) + X.astype(">f8").tobytes())

np.savetxt("savetxt.txt", X)
np.savetxt("savetxt-aligned.txt", X, fmt="%10.4f", header="made by a script\na b c d")
np.savetxt("savetxt.csv", X, delimiter=",")
np.savetxt("int-savetxt.csv", N, delimiter=",", fmt="%d")
frame = pd.DataFrame(X)
frame.to_csv("pandas-index.csv")
frame.to_csv("pandas.csv", index=False)
frame.to_csv("pandas-german.csv", sep=";", decimal=",", lineterminator="\r\n", encoding="utf-8-sig")
frame.assign(label=LABELS).to_csv("pandas-label.csv", index=False)
frame.to_json("pandas-records.json", orient="records")
frame.to_json("pandas-values.json", orient="values")
named = pd.DataFrame(X, columns=list("abcd"), index=pd.Index(IDS, name="id"))
named.to_csv("ids-utf16.tsv", sep="\t", encoding="utf-16")
named.to_csv("ids-quoted.csv", quoting=1)
named.to_csv("ids-no-header.csv", header=False)
cells = pd.DataFrame({"id": IDS, "text": 'café, "ole"\nnext line', "embedding": X.tolist()})
cells.to_csv("ids-cell.csv", index=False)
cells.assign(embedding=[np.array2string(x, max_line_width=16) for x in X]).to_csv("ids-cell-numpy.csv")
cells.to_json("ids-records.jsonl", orient="records", lines=True)
cells.to_json("ids-records.json", orient="records", indent=2)
save("bare.json", json.dumps(X.tolist(), indent=1))
save("bare.jsonl", "".join(json.dumps(x) + "\n" for x in X.tolist()))
save("ids-field.json", json.dumps({"model": "m", "embeddings": X.tolist(), "ids": IDS}))
save("response.json", json.dumps({"data": [{"object": "embedding", "embedding": x} for x in X.tolist()], "usage": {"tokens": 6}}))
words = "".join(f"{w} {' '.join(map(str, x))} \n" for w, x in zip(IDS, X, strict=True))
save("ids-glove.txt", words)
save("ids-word2vec.vec", "6 4\n" + words)
for first in (0, 1):
    rows = (" ".join(f"{j + first}:{v}" for j, v in enumerate(x) if v) for x in X)
    save(f"from{first}.libsvm", "".join(f"{y} {row}\n" for y, row in zip(LABELS, rows, strict=True)))
for name in ["fortran.npy", "x.fvecs", "pandas.csv", "labelled.npz", "int-images-idx3-ubyte"]:
    with open(name, "rb") as plain:
        save(name + ".gz", gzip.compress(plain.read(), mtime=0))
subprocess.run(["zstd", "-qf", "float32.npy", "ids-records.jsonl", "from1.libsvm"], check=True)

enter("other")
np.save("one-vector", X[0])
np.save("bool", N % 2 == 1)
np.save("truth", np.array([[2**24 + 1, 2**40 + 1, -1]]))
np.save("every-half", np.array([0, 1, 0x3FF, 0x400, 0x3C01, 0x7BFF, 0x8001, 0xFBFF], "u2").view("f2"))
np.save("object", np.array([[1.0], [1.0, 2.0]], dtype=object))
np.save("complex", X * 1j)
np.save("structured", np.zeros(2, dtype=[("id", "i4"), ("v", "f4", 3)]))
np.save("no-rows", X[:0])
np.savez("problem", A=np.asfortranarray(X[:2, :3]), B=N, lower=0.1, upper=np.array([np.inf, 1]))
scipy.io.savemat("columns.mat", {"train": X.T, "test": X[:2].T}, do_compression=True)
scipy.io.savemat("sparse.mat", {"X": scipy.sparse.csc_matrix(X)})
scipy.sparse.save_npz("sparse.npz", scipy.sparse.csr_matrix(X))
frame.to_json("../same/pandas-columns.json")
for protocol in (0, 4):
    save(f"protocol{protocol}.pkl", pickle.dumps(X, protocol=protocol))
h5py.File("x.h5", "w").close()
h5py.File("version73.mat", "w", userblock_size=512).close()
with open("version73.mat", "r+b") as matlab:
    matlab.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
