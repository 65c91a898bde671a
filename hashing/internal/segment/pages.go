package segment

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"runtime/debug"
	"sync/atomic"
	"unsafe"

	"github.com/bahash/bahash/hashing/internal/mapped"
)

// A segment is a body of whole pages, and then a checksum for each page. A page is
// checked when it is first used, so opening costs the same at any size.
const (
	pageSize = 4096
	sumSize  = 4
	// alignment is that of sections and lists, for the vector kernels.
	alignment = 64
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// ErrDamaged is the cause of every error about a file's content.
var ErrDamaged = errors.New("the index is damaged")

// Damage returns an ErrDamaged that says what is wrong.
func Damage(what string) error { return fmt.Errorf("%w: %s", ErrDamaged, what) }

// An extent is a run of the body's bytes.
type extent struct {
	Offset int `json:"offset"`
	Size   int `json:"size"`
}

// pages reads a body. Its methods return nothing for a damaged part and note the
// fault, so whoever has used them must ask for failure before answering.
type pages struct {
	region  mapped.Region
	body    []byte
	sums    []uint32
	checked []atomic.Uint32 // a bit for each page
	fault   atomic.Pointer[error]
}

func (p *pages) init(region mapped.Region) {
	p.region = region
	count := len(region.Bytes) / (pageSize + sumSize)
	if count == 0 || len(region.Bytes)%(pageSize+sumSize) != 0 {
		p.fail("bytes are missing or were added: %d is not the size of an index", len(region.Bytes))
		return
	}
	p.body, p.sums = region.Bytes[:count*pageSize], as[uint32](region.Bytes[count*pageSize:])
	p.checked = make([]atomic.Uint32, (count+31)/32)
}

func (p *pages) fail(format string, args ...any) {
	err := Damage(fmt.Sprintf(format, args...))
	p.fault.CompareAndSwap(nil, &err)
}

func (p *pages) failure() error {
	if err := p.fault.Load(); err != nil {
		return *err
	}
	return nil
}

func (p *pages) holds(e extent) bool {
	return e.Offset >= 0 && e.Size >= 0 && e.Offset%alignment == 0 && e.Size <= len(p.body)-e.Offset
}

// bytes returns a part of the body, which must lie within it.
func (p *pages) bytes(offset, size int) []byte {
	for page := uint(offset) / pageSize; page*pageSize < uint(offset+size); page++ {
		if p.checked[page/32].Load()>>(page%32)&1 == 0 && !p.check(page) {
			return nil
		}
	}
	return p.body[offset : offset+size : offset+size]
}

func (p *pages) check(page uint) bool {
	if crc32.Checksum(p.body[page*pageSize:][:pageSize], castagnoli) != p.sums[page] {
		p.fail("page %d of a segment does not match its checksum", page)
		return false
	}
	p.checked[page/32].Or(1 << (page % 32))
	return true
}

// word returns the i-th int64 of e, or 0 if it is damaged.
func (p *pages) word(e extent, i int) int64 {
	if b := p.bytes(e.Offset+8*i, 8); b != nil {
		return int64(binary.LittleEndian.Uint64(b))
	}
	return 0
}

// piece returns the i-th piece of a section, given the section of the int64s at which they end.
func (p *pages) piece(content, ends extent, i int) []byte {
	start, end := p.span(ends, i, i+1, content.Size)
	return p.bytes(content.Offset+start, end-start)
}

// span returns where pieces lo to hi-1 start and end, which is at most at limit.
func (p *pages) span(ends extent, lo, hi, limit int) (start, end int) {
	from, to := int64(0), p.word(ends, hi-1)
	if lo > 0 {
		from = p.word(ends, lo-1)
	}
	if from < 0 || from > to || to > int64(limit) {
		p.fail("a value lies outside its section")
		return 0, 0
	}
	return int(from), int(to)
}

type number interface {
	uint32 | float32
}

// as views aligned bytes as numbers. Only little-endian processors get this far.
func as[T number](b []byte) []T {
	var one T
	if len(b) == 0 {
		return nil
	}
	return unsafe.Slice((*T)(unsafe.Pointer(&b[0])), len(b)/int(unsafe.Sizeof(one)))
}

// raw is the inverse of as.
func raw[T number](values []T) []byte {
	var one T
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), len(values)*int(unsafe.Sizeof(one)))
}

// CheckPages reads the whole of a segment's region, and reports any damage. It then closes the region.
func CheckPages(ctx context.Context, region mapped.Region) error {
	defer region.Close()
	var p pages
	p.init(region)
	return p.checkAll(ctx)
}

func (p *pages) checkAll(ctx context.Context) error {
	for lo := 0; lo < len(p.body) && p.failure() == nil; lo += passBytes {
		if err := ctx.Err(); err != nil {
			return err
		}
		hi := min(lo+passBytes, len(p.body))
		for page := lo / pageSize; page < hi/pageSize; page++ {
			p.check(uint(page))
		}
		p.region.Forget(lo, hi)
	}
	return p.failure()
}

// Guard calls work, and turns a fault in reading a mapped file into damage. Bytes that were
// checked and have changed since can cause any panic, so failure, which tells of that, is asked first.
func Guard(failure func() error, work func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		value := recover()
		if _, isFault := value.(interface{ Addr() uintptr }); isFault {
			err = Damage("the file was cut short while it was open, or its disk cannot be read")
			return
		}
		if failure != nil {
			err = cmp.Or(Guard(nil, failure), err)
		}
		if value != nil && !errors.Is(err, ErrDamaged) {
			panic(value)
		}
	}()
	return work()
}
