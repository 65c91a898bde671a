package hidden

import (
	"encoding/binary"
	"math"
	"math/bits"
	"math/rand/v2"

	"github.com/bahash/bahash/hashing/internal/lesson"
	"github.com/bahash/bahash/internal/kernel/dense"
	"github.com/bahash/bahash/internal/kernel/scan"
)

const (
	// T at 64 bits. It grows with the root of the bits, as the spread of distances does.
	baseSoftness = 1.05
	// ρ: ranks within this share of the rows, or this many rows, are about equally good.
	goodShare, goodRows = 0.002, 20.0
	// A row is set against so many of its class in a step. A class is a large share of the rows,
	// so its ranks matter on a far coarser scale.
	classmates                                         = 12
	classSoftening, classGoodShare, classScannedBlocks = 3, 0.05, 2
)

// A bank holds every row's latest code, from which miners find the gradient, with respect to
// the codes as vectors of ±1, of the loss
//
//	Σ log(ρ + rank(i, j)),   rank(i, j) = the mean over rows k of σ((d(i, j) − d(i, k))/T),
//
// over the rows i and their neighbours j, where d is Hamming distance. Comparing codes
// costs far less than making them, so one pass of a row through the network is set
// against all its neighbours and thousands of rivals.
type bank struct {
	rows, bits, size int
	lesson           *lesson.Lesson
	// The bank's rows are the lesson's rows and queries, shuffled.
	source, place []int32 // where each is in the lesson, and the inverse
	queryWeight   float32 // of all a query's terms in the loss, where one of a row's has 1
	codes         []byte  // by rows, padded to whole words
	blocks        []byte  // the same for scanning
	parts         int

	step, slope []float32 // σ((bits − n)/T) and its derivative, by n
	reach       int       // the difference in distance beyond which σ is flat
	good        float32   // ρ
	scanned     int       // the blocks of codes from which a rank is estimated
}

func newBank(l *lesson.Lesson, bits int, random *rand.Rand) *bank {
	// A small share needs few of the queries.
	rows := min(l.X.Rows, l.Rows+int(2*l.QueryShare*float64(l.Rows)))
	b := &bank{rows: rows, bits: bits, size: (bits + 7) / 8, lesson: l, parts: (rows + BatchRows - 1) / BatchRows * batchParts}
	b.place = make([]int32, rows)
	for place, source := range random.Perm(rows) {
		b.source, b.place[source] = append(b.source, int32(source)), int32(place)
	}
	if rows > l.Rows {
		b.queryWeight = float32(l.QueryShare / (1 - l.QueryShare) * float64(l.Rows*len(l.Answers[0])) / float64(rows-l.Rows))
	}
	b.codes, b.blocks = make([]byte, rows*b.stride()), make([]byte, scan.WholeBlocks(rows)*b.size)
	softness := baseSoftness * math.Sqrt(float64(bits)/64)
	b.good, b.scanned = float32(max(goodShare, goodRows/float64(rows))), scannedBlocks
	if l.Classes != nil {
		softness, b.good, b.scanned = classSoftening*softness, classGoodShare, classScannedBlocks
	}
	b.reach = int(math.Ceil(4 * softness))
	for n := range 2*bits + 1 {
		// The limit keeps products from becoming subnormal, which is slow.
		v := 1 / (1 + math.Exp(min(float64(n-bits)/softness, 20)))
		b.step, b.slope = append(b.step, float32(v)), append(b.slope, float32(v*(1-v)+1e-9))
	}
	return b
}

func (b *bank) isQuery(row int) bool { return int(b.source[row]) >= b.lesson.Rows }

// answers appends the rows that a row should find: all of them, or some of its class.
func (b *bank) answers(dst []int32, row int, random *rand.Rand) []int32 {
	asker := int(b.source[row])
	if b.lesson.Classes != nil {
		for range classmates {
			dst = append(dst, b.place[b.lesson.Answer(asker, random)])
		}
		return dst
	}
	for _, answer := range b.lesson.Answers[asker] {
		dst = append(dst, b.place[answer])
	}
	return dst
}

// rival reports whether a row counts against the answers of another.
func (b *bank) rival(row, other int) bool {
	return other < b.rows && other != row && !b.isQuery(other) && !b.lesson.Alike(int(b.source[row]), int(b.source[other]))
}

func (b *bank) stride() int { return (b.size + 7) &^ 7 }

func (b *bank) code(row int) []byte { return b.codes[row*b.stride():][:b.stride()] }

// span returns the rows of a part. The parts are about equal.
func (b *bank) span(part int) (lo, hi int) {
	return (part*b.rows + b.parts - 1) / b.parts, ((part+1)*b.rows + b.parts - 1) / b.parts
}

// set makes the signs of s a row's code.
func (b *bank) set(row int, s []float32) {
	code := b.code(row)[:b.size]
	dense.Pack(code, s)
	scan.Put(b.blocks[row/scan.BlockRows*scan.BlockRows*b.size:], row%scan.BlockRows, code)
}

func (b *bank) distance(i, j int) (d int) {
	for x, y := b.code(i), b.code(j); len(x) > 0; x, y = x[8:], y[8:] {
		d += bits.OnesCount64(binary.LittleEndian.Uint64(x) ^ binary.LittleEndian.Uint64(y))
	}
	return d
}
