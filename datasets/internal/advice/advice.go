// Package advice words the errors for formats that are recognised but not
// read. Each ends in a command, for a POSIX shell, that converts the named file.
package advice

import (
	"fmt"
	"regexp"
	"strings"
)

// toArchive saves d, which is an array or dictionaries of arrays at any depth,
// as a .npz file. The slash before each name keeps a key such as "file" from
// passing for an argument of savez.
const toArchive = `A=lambda a: np.array(a.tolist()) if a.dtype==object else a; ` +
	`F=lambda k,v: {n:a for j in v for n,a in F(f"{k}/{j}",v[j]).items()} if isinstance(v,Mapping) else {k or "/vectors":A(np.asarray(%s))}; ` +
	`np.savez("converted.npz",**F("",dict(enumerate(d)) if type(d) is tuple else d))`

func python(imports, program, name string) string {
	return fmt.Sprintf("python -c 'import sys,numpy as np%s; p=sys.argv[1]; %s' %s", imports, program, quote(name))
}

func unpack(imports, load, leaf, name string) string {
	return python(imports+"; from collections.abc import Mapping", "d="+load+"; "+fmt.Sprintf(toArchive, leaf), name)
}

var plainWord = regexp.MustCompile(`^[\w./+][\w./+-]*$`)

func quote(name string) string {
	if plainWord.MatchString(name) {
		return name
	}
	return "'" + strings.ReplaceAll(name, "'", `'\''`) + "'"
}

// HDF5 converts every data set, under its path.
func HDF5(name string) error {
	return fmt.Errorf("it is an HDF5 file; convert it to converted.npz with: %s", unpack(",h5py", `h5py.File(p)`, "v", name))
}

// MAT73 is for MATLAB's HDF5 files, whose matrices HDF5 sees transposed.
func MAT73(name string) error {
	return fmt.Errorf("it is a MATLAB 7.3 file, which is HDF5; save it again with '-v7', or convert it to converted.npz with: %s",
		unpack(",h5py", `{k:np.transpose(v) for k,v in h5py.File(p).items() if getattr(v,"dtype",object)!=object}`, "v", name))
}

// Pickle also serves for a pandas frame, which has to stay a table.
func Pickle(name string) error {
	return fmt.Errorf("it is a Python pickle, which can run code when loaded; if you trust it, convert it to converted.npz, or converted.parquet for a data frame, with: %s",
		unpack(",pickle", `pickle.load(open(p,"rb")); hasattr(d,"to_parquet") and sys.exit(d.to_parquet("converted.parquet"))`, "v", name))
}

// PyTorch widens bfloat16, which NumPy lacks.
func PyTorch(name string) error {
	return fmt.Errorf("it is a PyTorch file, which holds a pickle and can run code when loaded; if you trust it, convert it to converted.npz with: %s",
		unpack(",torch", `torch.load(p,"cpu",weights_only=False); T=lambda v: [*map(T,v)] if type(v) is list else v.detach().float() if torch.is_tensor(v) and v.is_floating_point() else v`, "T(v)", name))
}

// Objects is for NumPy's object arrays, alone or in an archive.
func Objects(name string) error {
	return fmt.Errorf("it is an object array, stored as a pickle; if you trust it, convert the file to converted.npz with: %s",
		unpack("", `np.load(p,allow_pickle=True); d={k:d[k][()] for k in d} if isinstance(d,Mapping) else d[()]`, "v", name))
}

// eachArray converts a .npy or .npz file by an expression of each array a.
func eachArray(expression, name string) string {
	return unpack("", `np.load(p); C=lambda a: `+expression+`; d={k:C(d[k]) for k in d} if isinstance(d,Mapping) else C(d)`, "v", name)
}

// Structured makes an array of each field.
func Structured(name string) error {
	return fmt.Errorf("it is a structured array; convert the file to converted.npz with: %s", eachArray(`{n:a[n] for n in a.dtype.names} if a.dtype.names else a`, name))
}

// Complex puts the imaginary parts after the real ones.
func Complex(name string) error {
	return fmt.Errorf("it holds complex numbers; save their parts as real ones, in converted.npz, with: %s", eachArray(`np.hstack([a.real,a.imag]) if a.dtype.kind=="c" else a`, name))
}

// Element is for NumPy's other types, such as long doubles.
func Element(descr, name string) error {
	return fmt.Errorf("its element type %.20q is not supported; convert the file to converted.npz with: %s", descr, eachArray(`a if a.dtype.kind in "iuSU" else a.astype("float32")`, name))
}

// SciPy is for a sparse matrix.
func SciPy(name string) error {
	return fmt.Errorf("it is a SciPy sparse matrix; convert it to converted.npy with: %s", python(",scipy.sparse", `np.save("converted.npy",scipy.sparse.load_npz(p).toarray())`, name))
}

// Faiss recovers the vectors, which are exact only in an index that does not compress them, and any ids.
func Faiss(name string) error {
	return fmt.Errorf("it is a Faiss index; convert it to converted.npz with: %s", python(",faiss",
		`x=faiss.read_index(p); y=faiss.downcast_index(x.index) if hasattr(x,"id_map") else x; `+
			`d={"ids":faiss.vector_to_array(x.id_map)} if y is not x else {}; np.savez("converted.npz",vectors=y.reconstruct_n(0,y.ntotal),**d)`, name))
}

// BinaryCopy needs the database, since the file does not say what its columns' types are.
func BinaryCopy(name string) error {
	return fmt.Errorf("it is PostgreSQL's binary COPY, which does not store its types; convert it to converted.copy, with SOURCE_TABLE replaced by the table or view that it came from, with: "+
		`psql -c 'CREATE TEMP TABLE t (LIKE SOURCE_TABLE)' -c '\copy t FROM pstdin (FORMAT binary)' -c '\copy t TO converted.copy' < %s`, quote(name))
}

// Compressed is for a compressor that is not built in.
func Compressed(program, name string) error {
	return fmt.Errorf("it is compressed with %s; pipe it through %[1]s -dc and name - as the input, or unpack it with: %[1]s -dc < %s > converted", program, quote(name))
}
