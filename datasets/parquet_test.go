package datasets

import (
	"bytes"
	"fmt"
	"slices"
	"testing"

	"github.com/parquet-go/parquet-go"
)

func parquetBytes[T any](rows []T, options ...parquet.WriterOption) []byte {
	var out bytes.Buffer
	must(0, parquet.Write(&out, rows, options...))
	return out.Bytes()
}

type listRow struct {
	Key    uint64    `parquet:"doc_id"`
	Vector []float32 `parquet:"vector,list"`
}

func TestParquetListsAcrossPagesAndGroups(t *testing.T) {
	x := counting(0, 300, 700)
	var rows []listRow
	for i := range x.Rows {
		rows = append(rows, listRow{1<<63 + uint64(i), rowOf(x, i)})
	}
	b := must(readStream("x.parquet", parquetBytes(rows, parquet.PageBufferSize(4096), parquet.MaxRowsPerRowGroup(70)), Options{}))
	if !slices.Equal(b.Vectors.Data, x.Data) || b.IDs.At(299).Text != "9223372036854776107" {
		t.Errorf("got %d rows, the last with the id %v", b.Vectors.Rows, b.IDs.At(299))
	}
}

func wideParquet(rows, dim int) []byte {
	group := parquet.Group{}
	for j := range dim {
		group[fmt.Sprintf("f%03d", j)] = parquet.Leaf(parquet.FloatType)
	}
	var out bytes.Buffer
	w := parquet.NewWriter(&out, parquet.NewSchema("wide", group), parquet.MaxRowsPerRowGroup(int64(rows/3+1)))
	for i := range rows {
		var row parquet.Row
		for j := range dim {
			row = append(row, parquet.FloatValue(float32(i*dim+j)).Level(0, 0, j))
		}
		must(w.WriteRows([]parquet.Row{row}))
	}
	must(0, w.Close())
	return out.Bytes()
}

func TestParquetWithManyPlainColumns(t *testing.T) {
	b := must(readStream("x.parquet", wideParquet(100, 40), Options{}))
	if b.Vectors.Cols != 40 || !slices.Equal(b.Vectors.Data, counting(0, 100, 40).Data) {
		t.Errorf("got a %d×%d matrix, or other values", b.Vectors.Rows, b.Vectors.Cols)
	}
}

func TestFaultyParquet(t *testing.T) {
	type plain struct {
		ID *string  `parquet:"id"`
		A  *float64 `parquet:"a"`
	}
	type two struct{ P, Q []float32 }
	for want, data := range map[string][]byte{
		"row 1: it has 1 values, but the rows before it have 2": parquetBytes([]listRow{{1, []float32{1, 2}}, {2, []float32{3}}}),
		`row 1: column "vector": a value is null`:               parquetBytes([]listRow{{1, []float32{1}}, {2, nil}}),
		`row 0: column "a": a value is null`:                    parquetBytes([]plain{{new("x"), nil}}),
		`row 0: the column "id" is null`:                        parquetBytes([]plain{{nil, new(1.0)}}),
		"--vector-columns":                                      parquetBytes([]two{{[]float32{1}, []float32{2}}}),
		"no rows":                                               parquetBytes([]listRow{}),
	} {
		_, err := readStream("x.parquet", data, Options{})
		wantError(t, err, "x.parquet: ", want)
	}
}
