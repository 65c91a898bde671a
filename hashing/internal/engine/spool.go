package engine

import (
	"bufio"

	"github.com/bahash/bahash/hashing/internal/mapped"
	"github.com/bahash/bahash/internal/atomicfile"
)

// A spool collects bytes in memory, and once they are many, in a scratch file.
type spool struct {
	beside  string
	size    int64
	held    []byte
	scratch *atomicfile.Scratch
	out     *bufio.Writer
	mapping mapped.Region
}

func (s *spool) write(data []byte) (err error) {
	const mostHeld = 32 << 20
	s.size += int64(len(data))
	if s.size <= mostHeld {
		s.held = append(s.held, data...)
		return nil
	}
	if s.scratch == nil {
		if s.scratch, err = atomicfile.NewScratch(s.beside); err != nil {
			return err
		}
		s.out = bufio.NewWriterSize(s.scratch.File, 1<<20)
		_, _ = s.out.Write(s.held) // the next write repeats any error
		s.held = nil
	}
	_, err = s.out.Write(data)
	return cannotWrite(err)
}

func (s *spool) region() (_ mapped.Region, err error) {
	if s.scratch == nil {
		return mapped.Region{Bytes: s.held}, nil
	}
	if err := s.out.Flush(); err != nil {
		return mapped.Region{}, cannotWrite(err)
	}
	s.mapping, err = mapped.Map(s.scratch.File, 0, s.size)
	return s.mapping, err
}

func (s *spool) close() {
	s.mapping.Close()
	if s.scratch != nil {
		s.scratch.Discard()
	}
	*s = spool{}
}
