package source

import (
	"fmt"

	"github.com/edsrzf/mmap-go"
)

// Mapping is an input's unread bytes in memory, until the input is closed.
type Mapping struct {
	Bytes []byte

	whole   mmap.MMap
	touched int64
}

// mostResident is how many bytes of a mapping are read before their pages are given back.
const mostResident = 4 << 20

// Map maps the unread bytes. A stream is first copied to a temporary file.
func (in *Input) Map() (*Mapping, error) {
	rest, err := in.Section()
	if err != nil {
		return nil, err
	}
	whole, err := mmap.Map(in.file, mmap.RDONLY, 0)
	if err != nil {
		return nil, fmt.Errorf("cannot map it into memory: %w; name - as the input, and pipe it in", err)
	}
	m := &Mapping{Bytes: whole[max(int64(len(whole))-rest.Size(), 0):], whole: whole}
	in.Defer(func() { _ = m.whole.Unmap() })
	return m, nil
}

// Touch notes that about n bytes have been read. It keeps the resident memory
// flat. The bytes stay valid, since pages that were given back are read again.
func (m *Mapping) Touch(n int64) {
	m.touched += n
	if m.touched >= mostResident {
		m.touched = 0
		forget(m.whole)
	}
}
