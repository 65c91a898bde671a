package table

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/bahash/bahash/datasets/internal/array"
	"github.com/bahash/bahash/datasets/internal/source"
	"github.com/bahash/bahash/datasets/internal/text"
)

// word2vec reads the binary format: a line with the number of words and their
// width, and then each word, a space, float32 values and perhaps a line end.
type word2vec struct {
	in          *source.Input
	withIDs     bool
	words, read int64
	raw         []byte
}

var word2vecHead = regexp.MustCompile(`^(\d{1,13}) (\d{1,9}) ?\r?\n`)

// IsBinaryWord2vec reports whether head is word2vec's first line, a word, and no text.
func IsBinaryWord2vec(head []byte) bool {
	m := word2vecHead.FindSubmatch(head)
	if m == nil {
		return false
	}
	_, values, _ := bytes.Cut(head[len(m[0]):], []byte(" "))
	line, _, _ := bytes.Cut(values, []byte("\n"))
	if len(line) > 2 && len(bytes.Trim(line, "0123456789+-.,eE \t\r")) == 0 {
		return false
	}
	dim, _ := strconv.Atoi(string(m[2]))
	values = values[:min(len(values), 4*dim)]
	return !utf8.Valid(values) || slices.ContainsFunc(values, func(c byte) bool { return c < '\t' })
}

func openWord2vec(in *source.Input, opts *Options) (Reader, error) {
	head, _ := in.Peek(32)
	m := word2vecHead.FindStringSubmatch(string(head))
	if m == nil {
		return nil, errors.New("it does not start as word2vec does, with the number of words and their width")
	}
	_, _ = in.Discard(len(m[0]))
	words, _ := strconv.ParseInt(m[1], 10, 64)
	dim, _ := strconv.Atoi(m[2])
	if dim < 1 || dim > array.MaxDim {
		return nil, fmt.Errorf("its first line claims %d values for a word, outside the limits of 1 to %d", dim, array.MaxDim)
	}
	if err := in.Claim(min(words, source.MaxSize/int64(4*dim)) * int64(4*dim)); err != nil {
		return nil, err
	}
	return &word2vec{in: in, withIDs: opts.IDColumn != "none", words: words, raw: make([]byte, 4*dim)}, nil
}

// Len returns the number of words that the first line claims.
func (w *word2vec) Len() int64 { return w.words }

// Read implements Reader.
func (w *word2vec) Read(r *Record) error {
	word, err := w.in.ReadSlice(' ')
	word = bytes.TrimLeft(word, "\r\n")
	switch {
	case w.read == w.words && errors.Is(err, io.EOF) && len(word) == 0:
		return io.EOF
	case w.read == w.words && len(word) > 0:
		return fmt.Errorf("more follows the %d words that the first line promises", w.words)
	case errors.Is(err, bufio.ErrBufferFull):
		return errors.New("its word is longer than the limit of 64 KiB")
	case err != nil:
		return source.Truncated(err)
	case bytes.ContainsFunc(word, func(r rune) bool { return r < '\t' }):
		return errors.New("its word is not text: the width in the first line is wrong, or the word before it holds a space")
	}
	if r.HasID = w.withIDs; r.HasID {
		r.ID, err = w.in.Encoding.NewDecoder().String(strings.TrimSuffix(string(word), " "))
		if err != nil || !utf8.ValidString(r.ID) {
			return text.ErrEncoding
		}
	}
	if _, err := io.ReadFull(w.in, w.raw); err != nil {
		return source.Truncated(err)
	}
	w.read++
	r.Values = slices.Grow(r.Values[:0], len(w.raw)/4)[:len(w.raw)/4]
	array.Convert(r.Values, w.raw, array.Float32)
	return nil
}
