package main

import (
	"image/color"
	"io"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
)

// A mode and the peer that searches in the same way share a colour.
var (
	blue, red = color.RGBA{0x00, 0x72, 0xb2, 0xff}, color.RGBA{0xd5, 0x5e, 0x00, 0xff}

	curves = []struct {
		label  string
		method method
		colour color.RGBA
		peer   bool
	}{
		{"bahash quantize", quantize, red, false},
		{"Faiss OPQ", faissOPQ, red, true},
		{"bahash hash", hash, blue, false},
		{"Faiss ITQ", faissITQ, blue, true},
	}
)

// draw writes a PNG of recall against bits, with a panel for each set.
func (r results) draw(w io.Writer) error {
	var panels []*plot.Plot
	for i, set := range []string{"fashion", "sift", "words"} {
		p, err := r.panel(set, i == 0)
		if err != nil {
			return err
		}
		panels = append(panels, p)
	}
	canvas := vgimg.NewWith(vgimg.UseWH(680, 230), vgimg.UseDPI(144))
	tiles := draw.Tiles{Rows: 1, Cols: len(panels), PadX: 16, PadTop: 6, PadBottom: 6, PadLeft: 6, PadRight: 10}
	for i, tile := range plot.Align([][]*plot.Plot{panels}, tiles, draw.New(canvas))[0] {
		panels[i].Draw(tile)
	}
	_, err := vgimg.PngCanvas{Canvas: canvas}.WriteTo(w)
	return err
}

func (r results) panel(set string, first bool) (*plot.Plot, error) {
	p, grid := plot.New(), plotter.NewGrid()
	grid.Horizontal.Color, grid.Vertical.Color = color.Gray{Y: 0xe4}, color.Gray{Y: 0xe4}
	p.Add(grid)
	for _, c := range curves {
		var points plotter.XYs
		for _, l := range lines {
			if got, ok := r[cell(l, c.method)]; ok && l.set == set && short(l) {
				points = append(points, plotter.XY{X: float64(l.bits), Y: got.At100})
			}
		}
		curve, dots, err := plotter.NewLinePoints(points)
		if err != nil {
			return nil, err
		}
		curve.Color, curve.Width, dots.Color, dots.Shape = c.colour, 1.8, c.colour, draw.CircleGlyph{}
		if c.peer {
			curve.Width, curve.Dashes, dots.Shape = 1, []vg.Length{4, 3}, draw.RingGlyph{}
		}
		if p.Add(curve, dots); first {
			p.Legend.Add(c.label, curve, dots)
			p.Y.Label.Text = "recall 10@100"
		}
	}
	p.Title.Text, p.X.Label.Text = set, "bits"
	p.X.Scale, p.X.Min, p.X.Max, p.X.Tick.Marker = plot.LogScale{}, 32, 128, ticks(32, 64, 128)
	p.Y.Min, p.Y.Max, p.Y.Tick.Marker = 0, 1, ticks(0, 0.2, 0.4, 0.6, 0.8, 1)
	for _, style := range []*draw.TextStyle{&p.Title.TextStyle, &p.Legend.TextStyle, &p.X.Label.TextStyle, &p.Y.Label.TextStyle, &p.X.Tick.Label, &p.Y.Tick.Label} {
		style.Font.Variant, style.Font.Size = "Sans", 10
	}
	return p, nil
}

func ticks(values ...float64) (marks plot.ConstantTicks) {
	for _, v := range values {
		marks = append(marks, plot.Tick{Value: v, Label: strconv.FormatFloat(v, 'f', -1, 64)})
	}
	return marks
}
