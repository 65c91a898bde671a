package main

import (
	"context"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/bahash/bahash/datasets"
	"github.com/bahash/bahash/hashing"
)

func exportCommand() command {
	return command{
		name:    "export",
		summary: "write a model's weights as NumPy arrays",
		usage:   "-m MODEL -o WEIGHTS.npz",
		about: "The arrays are decoder (bits × dimensions) and decoder_bias; for a quantize model\n" +
			"also codebook and codebook_bias, and for a hash model encoder and encoder_bias.\n" +
			"In NumPy, hash codes are\n\n" +
			"  w = numpy.load(\"weights.npz\")\n" +
			"  codes = numpy.packbits(x @ w[\"encoder\"].T + w[\"encoder_bias\"] > 0, axis=1)\n\n" +
			"With a hidden layer there is no encoder, and they are\n\n" +
			"  def snap(v, grid):\n" +
			"      if grid not in w:\n" +
			"          return v\n" +
			"      low, step = w[grid]\n" +
			"      return low + step * numpy.clip(numpy.rint((v - low) / step), 0, 255)\n" +
			"  x = snap(x, \"grid\")\n" +
			"  u = numpy.maximum(x @ w[\"hidden\"].T + w[\"hidden_bias\"], 0)\n" +
			"  u = snap(u, \"hidden_grid\")\n" +
			"  s = x @ w[\"direct\"].T + w[\"direct_bias\"] + u @ w[\"output\"].T\n" +
			"  codes = numpy.packbits(s > 0, axis=1)\n\n" +
			"For a cosine model, scale the rows of x to length 1 first.\n\n" +
			"A model with cells, or for the inner product, has a decoder and a codebook for\n" +
			"each region, centres and codebook_centres in place of the biases, each cell's\n" +
			"region, and lengths. docs/recipes.md decodes with them.",
		example:  "bahash export -m model.bahash -o weights.npz",
		flags:    []cli.Flag{modelFlag(), fileFlag("output", "write the arrays to `WEIGHTS.npz`", "o")},
		required: []string{"model", "output"},
		run:      export,
	}
}

func export(ctx context.Context, c *call) error {
	if err := c.checkOutput("output", []string{".npz"}, c.String("model")); err != nil {
		return err
	}
	model, err := loadModel(ctx, c.String("model"))
	if err != nil {
		return err
	}
	w := model.Weights()
	var arrays []datasets.Array
	switch {
	case w.Regions != nil:
		arrays = cellArrays(w)
	case model.Hidden() > 0:
		arrays = slices.Concat(affineArrays("direct", w.Direct, w.DirectBias), affineArrays("hidden", w.Hidden, w.HiddenBias),
			[]datasets.Array{matrixArray("output", w.Output)}, affineArrays("decoder", w.Decoder, w.DecoderBias))
		if w.Grid.Rows > 0 {
			arrays = append(arrays, matrixArray("grid", w.Grid), matrixArray("hidden_grid", w.HiddenGrid))
		}
	case model.Mode() == hashing.Hash:
		arrays = slices.Concat(affineArrays("encoder", w.Encoder, w.EncoderBias), affineArrays("decoder", w.Decoder, w.DecoderBias))
	default:
		arrays = slices.Concat(affineArrays("codebook", w.Codebook, w.CodebookBias), affineArrays("decoder", w.Decoder, w.DecoderBias))
	}
	if err := datasets.SaveArrays(c.String("output"), arrays...); err != nil {
		return err
	}
	c.say("wrote %s: %s", c.String("output"), summary(model))
	return nil
}

func affineArrays(name string, weights hashing.Matrix, bias []float32) []datasets.Array {
	return []datasets.Array{matrixArray(name, weights), arrayOf(name+"_bias", bias, len(bias))}
}

func matrixArray(name string, m hashing.Matrix) datasets.Array {
	return arrayOf(name, m.Data, m.Rows, m.Cols)
}

func cellArrays(w hashing.Weights) []datasets.Array {
	cells, dim, regions := w.Centres.Rows, w.Centres.Cols, slices.Max(w.Regions)+1
	return []datasets.Array{
		arrayOf("codebook", w.Codebook.Data, regions, w.Codebook.Rows/regions, dim), arrayOf("codebook_centres", w.CodebookCentres.Data, cells, dim),
		arrayOf("decoder", w.Decoder.Data, regions, w.Decoder.Rows/regions, dim), arrayOf("centres", w.Centres.Data, cells, dim),
		arrayOf("region", w.Regions, cells), arrayOf("lengths", w.Lengths, len(w.Lengths)),
	}
}

func arrayOf[T float32 | int](name string, values []T, shape ...int) datasets.Array {
	wide := make([]float64, len(values))
	for i, v := range values {
		wide[i] = float64(v)
	}
	return datasets.Array{Name: name, Shape: shape, Data: wide}
}
