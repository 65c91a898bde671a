package array

import (
	"encoding/binary"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/bahash/bahash/datasets/internal/advice"
	"github.com/bahash/bahash/datasets/internal/source"
)

// NPYMagic starts every .npy file.
const NPYMagic = "\x93NUMPY"

const maxNPYHeader = 1 << 20

// npyComment ends the header's dictionary and starts a comment. NumPy reads the header as Python, and so passes over that.
const npyComment = "} # "

// The header is a Python dictionary with exactly these three keys.
var (
	npyDescr   = regexp.MustCompile(`['"]descr['"]\s*:\s*(?:['"]([^'"]*)['"]|[\[(])`)
	npyFortran = regexp.MustCompile(`['"]fortran_order['"]\s*:\s*(True|False)\s*[,}]`)
	npyShape   = regexp.MustCompile(`['"]shape['"]\s*:\s*\(((?:\s*\d+L?\s*,)*(?:\s*\d+L?)?)\s*\)`)
)

func readNPYHeader(in *source.Input) (Array, error) {
	start, err := in.Take(8)
	if err != nil {
		return Array{}, source.ErrTruncated
	}
	if string(start[:6]) != NPYMagic {
		return Array{}, errors.New("it does not start as a .npy file does")
	}
	lengthSize := int64(4)
	switch version := start[6]; version {
	case 1:
		lengthSize = 2
	case 2, 3:
	default:
		return Array{}, fmt.Errorf("it is in .npy format version %d; this program reads versions 1 to 3", version)
	}
	field, err := in.Take(lengthSize)
	if err != nil {
		return Array{}, source.ErrTruncated
	}
	length := binary.LittleEndian.Uint32(append(field, 0, 0))
	if length > maxNPYHeader {
		return Array{}, fmt.Errorf("its .npy header claims %d bytes, above the limit of %d", length, maxNPYHeader)
	}
	header, err := in.Take(int64(length))
	if err != nil {
		return Array{}, err
	}
	return parseNPYHeader(string(header), in.Name)
}

func parseNPYHeader(header, name string) (Array, error) {
	descr, fortran, shape := npyDescr.FindStringSubmatch(header), npyFortran.FindStringSubmatch(header), npyShape.FindStringSubmatch(header)
	if descr == nil || fortran == nil || shape == nil {
		return Array{}, errors.New("its .npy header is damaged: descr, fortran_order or shape cannot be read")
	}
	_, comment, _ := strings.Cut(header, npyComment)
	a := Array{Fortran: fortran[1] == "True", Comment: strings.TrimSpace(comment)}
	for axis := range strings.FieldsSeq(strings.NewReplacer(",", " ", "L", "").Replace(shape[1])) {
		n, err := strconv.ParseInt(axis, 10, 64)
		if err != nil || len(a.Shape) == maxAxes {
			return Array{}, errors.New("its .npy header claims a shape that no file can hold")
		}
		a.Shape = append(a.Shape, n)
	}
	a.Type, a.Unusable = parseDescr(descr[1], name)
	return a, nil
}

func parseDescr(descr, name string) (Type, error) {
	code := strings.TrimLeft(descr, "<>|=")
	if code == "" {
		return Type{}, advice.Structured(name)
	}
	size, _ := strconv.Atoi(code[1:])
	t := Type{Size: size, BigEndian: descr[0] == '>' && size != 1}
	whole := size == 1 || size == 2 || size == 4 || size == 8
	switch kind := code[0]; {
	case kind == 'f' && whole && size > 1:
		t.Kind = Float
	case kind == 'i' && whole:
		t.Kind = Int
	case kind == 'u' && whole:
		t.Kind = Uint
	case kind == 'b' && size == 1:
		t.Kind = Bool
	case kind == 'U' && size > 0 && size < 1<<14:
		t = Type{Kind: Unicode, Size: 4 * size, BigEndian: descr[0] == '>'}
	case kind == 'S' && size > 0 && size <= 1<<16:
		t = Type{Kind: ByteString, Size: size}
	case kind == 'O':
		return t, advice.Objects(name)
	case kind == 'c':
		return t, advice.Complex(name)
	default:
		return t, advice.Element(descr, name)
	}
	return t, nil
}

// NPYHeader returns the header of a little-endian array in C order. With two
// axes it is always 128 bytes long, so a writer can fill in the row count last.
func NPYHeader(t Type, shape ...int64) []byte { return CommentedNPYHeader("", t, shape...) }

// CommentedNPYHeader is NPYHeader with a comment of at most 32 bytes, unless that is empty.
func CommentedNPYHeader(comment string, t Type, shape ...int64) []byte {
	descr := fmt.Sprintf("<%c%d", map[Kind]rune{Float: 'f', Int: 'i', Uint: 'u'}[t.Kind], t.Size)
	if t.Size == 1 {
		descr = "|" + descr[1:]
	}
	dict := fmt.Sprintf("{'descr': '%s', 'fortran_order': False, 'shape': %s, }", descr, tuple(shape))
	if comment != "" {
		dict = strings.TrimSuffix(dict, "}") + npyComment + comment
	}
	length := max(128, (10+len(dict)+64)/64*64) - 10
	header := binary.LittleEndian.AppendUint16([]byte(NPYMagic+"\x01\x00"), uint16(length))
	return fmt.Appendf(header, "%-*s\n", length-1, dict)
}
