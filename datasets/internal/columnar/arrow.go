package columnar

import (
	"bytes"
	"errors"
	"runtime/debug"
	"slices"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/ipc"

	"github.com/bahash/bahash/datasets/internal/source"
)

// arrowFile reads Arrow's IPC formats from a mapping, so that only a compressed record batch
// takes memory. Its methods panic at damage, which the entry points turn into errors.
type arrowFile struct {
	File
	data     *source.Mapping
	messages []message
	shares   []share         // of each field of the table; nil while all are read
	wide     map[string]bool // the names of the fields of 128-bit integers, and whether each is signed
	paths    [][]int         // for each column, which child leads to it at each level

	reader *ipc.Reader // nil if it must start again
	group  int         // whose record batch the reader holds
}

// pageCluster is what the system maps of a file when one byte of it is read.
const pageCluster = 64 << 10

// guard is deferred by the entry points, with what debug.SetPanicOnFault(true) returned.
// A file that is cut short under its mapping then gives an error too.
func guard(err *error, before bool) {
	debug.SetPanicOnFault(before)
	*err = fromPanic(recover(), "Arrow", *err)
}

func openArrow(in *source.Input) (_ *File, err error) {
	defer guard(&err, debug.SetPanicOnFault(true))
	f := &arrowFile{wide: map[string]bool{}}
	if f.data, err = in.Map(); err != nil {
		return nil, err
	}
	f.Size = int64(len(f.data.Bytes))
	switch {
	case bytes.HasPrefix(f.data.Bytes, []byte(ArrowMagic[:4])):
		f.findFile()
	case bytes.HasPrefix(f.data.Bytes, []byte("FEA1")):
		return nil, errors.New("it is in version 1 of Feather, which is not Arrow; write it again with pyarrow.feather.write_feather")
	default:
		f.findStream()
	}
	f.readSchema()
	f.shares, f.reader = sharesOf(f.reader.Schema()), nil
	f.Cursor = func(column, group int) Cursor {
		return f.Columns[column].permute(f.newCursor(&f.Columns[column], f.paths[column], group))
	}
	return &f.File, source.CheckExpansion(f.Rows, f.Size)
}

// rewind starts a reader before the first record batch.
func (f *arrowFile) rewind() {
	reader, err := ipc.NewReaderFromMessageReader(&messageReader{f.messages, f.shares},
		ipc.WithAllocator(&allocator{stored: f.Size}), ipc.WithEnsureNativeEndian(false))
	if err != nil {
		panic(err)
	}
	f.reader, f.group = reader, -1
}

// batch returns a record batch, which is valid until another is asked for. Cursors
// mostly move side by side, so each is decoded once.
func (f *arrowFile) batch(group int) arrow.RecordBatch {
	if f.reader == nil || group < f.group {
		f.rewind()
	}
	for ; f.group < group; f.group++ {
		if _, err := f.reader.Read(); err != nil {
			panic(err)
		}
		f.data.Touch(f.Size / int64(len(f.Groups)))
	}
	return f.reader.RecordBatch()
}

// allocator reuses the buffers of one record batch for the next, and refuses to
// unpack one to more than a file of the stored size can honestly hold.
type allocator struct {
	stored int64
	free   [][]byte
}

func (a *allocator) Allocate(size int) []byte {
	if err := source.CheckExpansion(int64(size), a.stored); err != nil {
		panic(refusal{err})
	}
	i := slices.IndexFunc(a.free, func(b []byte) bool { return size <= cap(b) && cap(b) <= 2*size })
	if i < 0 {
		return make([]byte, size, size+size/16)
	}
	b := a.free[i][:size]
	a.free = slices.Delete(a.free, i, i+1)
	clear(b)
	return b
}

func (a *allocator) Reallocate(size int, b []byte) []byte {
	resized := a.Allocate(size)
	copy(resized, b)
	return resized
}

func (a *allocator) Free(b []byte) {
	const worthKeeping, mostKept = 1 << 20, 8
	if cap(b) >= worthKeeping {
		a.free = append(a.free[max(len(a.free)-mostKept, 0):], b)
	}
}
