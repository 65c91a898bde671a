package hashing

import "github.com/bahash/bahash/hashing/internal/train"

// Stage names a part of the training.
type Stage string

// The stages, in order.
const (
	StageStart       Stage = "start"
	StageAutoencoder Stage = "autoencoder"
	StageTuning      Stage = "tuning"
	StageHidden      Stage = "hidden"
)

// Step describes one step of the training. What a stage does not measure is 0.
type Step struct {
	Stage     Stage `json:"stage"`
	Iteration int   `json:"iteration"` // from 1
	Of        int   `json:"of"`        // the stage may end sooner
	// Penalty is μ, relative to the mean diagonal of A = CᵀC.
	Penalty float64 `json:"penalty"`
	// Error is the mean of ‖x − Cz − c‖² as a share of the vectors' variance.
	Error float64 `json:"error"`
	// BitsChanged is the mean number of bits of a code that the z-step changed.
	BitsChanged float64 `json:"bits_changed"`
	// Recall is the mean of recall 10@10 and 10@100, with held-back rows as queries.
	Recall float64 `json:"recall"`
	// QueryRecall is the same for the held-back part of Options.Queries. Without those, in hash
	// mode, it is for made-up queries that are unlike the rows.
	QueryRecall float64 `json:"query_recall"`
	// ClassMAP is the mean average precision with which held-back rows find their class, if there are labels.
	ClassMAP float64 `json:"class_map"`
	// SolverIterations is the mean number of iterations for a box QP.
	SolverIterations float64 `json:"solver_iterations"`
	// Kept says that the step gave the best iterate so far. The model is the last one kept.
	Kept bool `json:"kept"`
}

func publicStep(s train.Step) Step {
	return Step{
		Stage: Stage(s.Stage), Iteration: s.Iteration, Of: s.Of, Penalty: s.Penalty, Error: s.Error,
		BitsChanged: s.BitsChanged, Recall: s.Recall, QueryRecall: s.QueryRecall, ClassMAP: s.ClassMAP,
		SolverIterations: s.SolverIterations, Kept: s.Kept,
	}
}

func publicSteps(steps []train.Step) (public []Step) {
	for _, s := range steps {
		public = append(public, publicStep(s))
	}
	return public
}
