package train

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/bahash/bahash/hashing/internal/lesson"
	"github.com/bahash/bahash/hashing/internal/metric"
	"github.com/bahash/bahash/hashing/internal/ranking"
	"github.com/bahash/bahash/internal/kernel/dense"
	"github.com/bahash/bahash/internal/knn"
)

const taughtNeighbours, madeUpQueries = 12, 8000

// newLesson returns what tuning is to teach. The rows' own neighbours are found in
// whole, which is the first rows in as many dimensions as are worth the time.
func (t *trainer) newLesson(ctx context.Context, whole dense.Matrix) (*lesson.Lesson, error) {
	if t.Classes > 0 {
		labelled := t.labelledCount()
		return lesson.OfClasses(dense.Rows(t.rows, 0, labelled), t.taught.Classes[:labelled]), nil
	}
	graph, err := knn.Graph(ctx, whole, taughtNeighbours, t.random(forRanking, 0))
	if err != nil {
		return nil, err
	}
	rows := firstRows(t.rows, whole.Rows)
	if t.Mode == Quantize && t.Queries == 0 { // a decoder sees each query as it is
		return &lesson.Lesson{X: rows, Rows: rows.Rows, Answers: graph.All()}, nil
	}
	queries, answers, err := t.taughtQueries(ctx, whole.Rows)
	if err != nil {
		return nil, err
	}
	return &lesson.Lesson{X: joinRows(rows, queries), Rows: rows.Rows, Answers: append(graph.All(), answers...), QueryShare: t.queryShare()}, nil
}

// queryShare is how much of the tuning goes to the user's queries. A small sample says little about those to come.
func (t *trainer) queryShare() float64 {
	return 0.9 * float64(t.Queries) / float64(t.Queries+enoughQueries)
}

// taughtQueries returns queries in principal components, and the rows that they should find.
// A sample alone would be learnt by heart, so most are made up to be like it.
func (t *trainer) taughtQueries(ctx context.Context, rows int) (queries dense.Matrix, answers [][]int32, err error) {
	if t.Queries == 0 {
		queries = t.unlikeRows(min(madeUpQueries, rows/2), t.random(forBlends, 1))
		answers, err = t.nearestRows(ctx, queries, t.searched.Rows, max(4, taughtNeighbours*t.searched.Rows/t.rows.Rows))
		return queries, answers, err
	}
	like, targets, err := t.likeQueries(ctx)
	if err != nil {
		return queries, nil, err
	}
	answers, err = t.nearestRows(ctx, targets, rows, taughtNeighbours)
	for query, named := range t.taught.Truth {
		if int(slices.Max(named)) < rows {
			answers[query] = named
		}
	}
	return like.inside, answers, err
}

// placed is vectors as they are searched for, and in principal components.
type placed struct{ whole, inside dense.Matrix }

// likeQueries returns the user's queries, and then blends of them. Each should find the rows
// that are nearest to its target, which without a truth is the query itself.
func (t *trainer) likeQueries(ctx context.Context) (q placed, targets dense.Matrix, _ error) {
	const blendsEach, most = 8, 22_000
	given, random := t.taught.Queries, t.random(forBlends, 1)
	q.whole = firstRows(joinRows(given, blends(given, min(blendsEach*given.Rows, most), random)), max(most, given.Rows))
	if t.Metric != metric.L2 { // the components are those of the rows' directions
		q.whole = metric.Cosine.Apply(q.whole)
	}
	q.inside = t.space.Project(q.whole)
	if !t.Truth {
		return q, q.inside, nil
	}
	f, err := ranking.FitQueryMap(ctx, t.rows, firstRows(q.inside, given.Rows), t.taught.Truth, random)
	return q, f.Apply(q.inside), err
}

func joinRows(a, b dense.Matrix) dense.Matrix {
	return dense.View(slices.Concat(a.Data, b.Data), a.Rows+b.Rows, a.Cols)
}

// makeUpExam gives a training without queries some that are unlike the rows.
func (t *trainer) makeUpExam(ctx context.Context) (err error) {
	t.heldQueries.queries = t.unlikeRows(len(t.held)/2+1, t.random(forBlends, 0))
	t.heldQueries.truth, err = t.nearestRows(ctx, t.heldQueries.queries, t.searched.Rows, trueNearest)
	return err
}

// nearestRows returns the k nearest of the first rows to queries that lie within the components.
// One more coordinate stands for all that a row has outside them.
func (t *trainer) nearestRows(ctx context.Context, queries dense.Matrix, rows, k int) ([][]int32, error) {
	inside := t.rows.Cols
	base, padded := dense.New(rows, inside+1), dense.New(queries.Rows, inside+1)
	dense.Copy(base, firstRows(t.rows, rows))
	dense.Copy(padded, queries)
	whole := make([]float32, t.x.Cols)
	for i := range rows {
		row := dense.Row(base, i)
		t.space.Centre(whole, dense.Row(t.x, t.origin[i]))
		row[inside] = float32(math.Sqrt(float64(max(0, dense.Dot(whole, whole)-dense.Dot(row, row)))))
	}
	// Made-up queries need no exact answers, with which training 64 bits on glosses took a quarter longer.
	lists, err := knn.Approximate(ctx, base, padded, k)
	return lists.All(), err
}

// blends returns sums of two rows of x, which have the mean and the covariance of x.
func blends(x dense.Matrix, count int, random *rand.Rand) dense.Matrix {
	made := dense.New(count, x.Cols)
	dense.AddToRows(made, 1-math.Sqrt2, dense.Mean(x))
	for i := range count {
		for range 2 {
			dense.Axpy(dense.Row(made, i), 1/math.Sqrt2, dense.Row(x, random.IntN(x.Rows)))
		}
	}
	return made
}

// unlikeRows returns blends of rows that are stretched to vary alike in all components.
// Questions differ from documents in that way: they have little of the documents' main
// directions, and much of those in which documents hardly vary.
func (t *trainer) unlikeRows(count int, random *rand.Rand) dense.Matrix {
	const faintest = 0.01 // of the mean variance: fainter components are not stretched in full
	stretch := variances(t.searched)
	var total, stretched float64
	for _, variance := range stretch {
		total += float64(variance)
	}
	for j, variance := range stretch {
		square := 1 / (float64(variance) + faintest*total/float64(len(stretch)) + 1e-20)
		stretched += square * float64(variance)
		stretch[j] = float32(math.Sqrt(square))
	}
	dense.Scale(stretch, float32(math.Sqrt(total/max(stretched, 1e-20))))
	plain, made := blends(t.rows, count, random), dense.New(count, t.rows.Cols)
	for i := range count {
		dense.AddProduct(dense.Row(made, i), 1, dense.Row(plain, i), stretch)
	}
	return made
}

// variances returns the mean square of each column.
func variances(x dense.Matrix) []float32 {
	squares := make([]float32, x.Cols)
	for i := range x.Rows {
		dense.AddProduct(squares, 1/float32(x.Rows), dense.Row(x, i), dense.Row(x, i))
	}
	return squares
}
