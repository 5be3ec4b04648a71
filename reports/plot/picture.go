package plot

import (
	"bytes"
	"image/color"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/cachecost/cachecost/trace/stored"
	"github.com/cachecost/cachecost/trace/usage"
)

// CheckPath returns the usage error that [Save] would give for
// path's extension, so that a command can refuse it before a long run.
func CheckPath(path string) error {
	_, err := pictureWriter(path)
	return err
}

// Save draws the charts as the panels of one picture, two to a row. The
// extension of path, .svg or .png, chooses the format.
func Save(path string, charts ...Chart) error {
	write, err := pictureWriter(path)
	if err != nil {
		return err
	}
	return stored.Write(path, func(w io.Writer) error { return write(w, charts) })
}

func pictureWriter(path string) (func(io.Writer, []Chart) error, error) {
	switch strings.ToLower(filepath.Ext(path)) {
	case ".svg":
		return writeSVG, nil
	case ".png":
		return writePNG, nil
	}
	return nil, usage.Errorf("cannot draw to %q: end the name in .svg or .png", path)
}

func writeSVG(w io.Writer, charts []Chart) error {
	canvas := vgsvg.New(pictureSize(len(charts)))
	drawPanels(draw.New(canvas), charts)
	var svg bytes.Buffer
	if _, err := canvas.WriteTo(&svg); err != nil {
		return err
	}
	// The viewer may lack the font that the text was measured in; these have its widths.
	const measured = `style="font-family:Liberation Sans`
	_, err := w.Write(bytes.ReplaceAll(svg.Bytes(), []byte(measured), []byte(measured+",Arial,Helvetica,sans-serif")))
	return err
}

func writePNG(w io.Writer, charts []Chart) error {
	canvas := vgimg.NewWith(vgimg.UseWH(pictureSize(len(charts))), vgimg.UseDPI(120))
	drawPanels(draw.New(canvas), charts)
	_, err := vgimg.PngCanvas{Canvas: canvas}.WriteTo(w)
	return err
}

const panelWidth, panelHeight vg.Length = 540, 320

func panelGrid(panels int) (columns, rows int) { return min(max(panels, 1), 2), max((panels+1)/2, 1) }

func pictureSize(panels int) (width, height vg.Length) {
	columns, rows := panelGrid(panels)
	return vg.Length(columns) * panelWidth, vg.Length(rows) * panelHeight
}

func drawPanels(c draw.Canvas, charts []Chart) {
	const pad = 10
	c.SetColor(color.White)
	c.Fill(c.Path())
	columns, rows := panelGrid(len(charts))
	tiles := draw.Tiles{Cols: columns, Rows: rows}
	for i, chart := range charts {
		chart.layout().draw(draw.Crop(tiles.At(c, i%columns, i/columns), pad, -pad, pad, -pad))
	}
}

func sans(size vg.Length) font.Font {
	return font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
}

// draw puts the title on top, the legend on the right and the plot in what is left.
func (l layout) draw(c draw.Canvas) {
	p := plot.New()
	l.x.apply(&p.X)
	if label := &p.X.Tick.Label; slices.ContainsFunc(l.x.ticks, func(t tick) bool {
		return label.Width(t.label)*vg.Length(len(l.x.ticks)) > 0.75*c.Size().X
	}) { // the labels would overlap
		label.Rotation, label.XAlign, label.YAlign = math.Pi/2, draw.XRight, draw.YCenter
	}
	l.y.apply(&p.Y)
	p.Add(l)
	if l.title != "" {
		style := p.Title.TextStyle
		style.Font = sans(12)
		style.Font.Size *= min(1, c.Size().X/style.Width(l.title))
		c.FillText(style, vg.Point{X: c.Center().X, Y: c.Max.Y}, l.title)
		c.Max.Y -= 22
	}

	legend := plot.NewLegend()
	legend.Top, legend.Left, legend.ThumbnailWidth = true, true, 24
	legend.TextStyle.Font = sans(min(9, c.Size().Y/vg.Length(2*len(l.names)+1)))
	legend.Padding = legend.TextStyle.Font.Size / 3
	for i, name := range l.names {
		if name != "" {
			legend.Add(name, legendKey{l, i})
		}
	}
	if width := min(legend.Rectangle(c).Size().X, c.Size().X/2); width > 0 {
		legend.Draw(draw.Crop(c, c.Size().X-width, 0, 0, 0))
		c.Max.X -= width + 10
	}
	p.Draw(c)
}

func (s scale) apply(axis *plot.Axis) {
	var ticks plot.ConstantTicks
	for _, t := range s.ticks {
		ticks = append(ticks, plot.Tick{Value: t.at, Label: t.label})
	}
	axis.Min, axis.Max, axis.Padding = 0, 1, 0
	axis.Label.Text, axis.Label.TextStyle.Font, axis.Label.Padding = s.label, sans(10), 4
	axis.Tick.Marker, axis.Tick.Label.Font, axis.Tick.Length = ticks, sans(9), 4
}

// Plot implements [plot.Plotter]: the grid, then each series.
func (l layout) Plot(c draw.Canvas, _ *plot.Plot) {
	grid := draw.LineStyle{Color: color.Gray{Y: 228}, Width: 0.5}
	for _, t := range l.x.ticks {
		c.StrokeLine2(grid, c.X(t.at), c.Min.Y, c.X(t.at), c.Max.Y)
	}
	for _, t := range l.y.ticks {
		c.StrokeLine2(grid, c.Min.X, c.Y(t.at), c.Max.X, c.Y(t.at))
	}
	onCanvas := func(p Point) vg.Point { return vg.Point{X: c.X(p.X), Y: c.Y(p.Y)} }
	for _, s := range l.series {
		for _, run := range s.runs {
			if s.style != Markers && len(run) > 1 {
				var line []vg.Point
				for _, p := range s.path(run) {
					line = append(line, onCanvas(p))
				}
				c.StrokeLines(s.lineStyle(), line)
			}
			for _, p := range l.marked(s, run) {
				c.DrawGlyphNoClip(s.glyphStyle(), onCanvas(p))
			}
		}
	}
}

// marked returns the points of a run that carry a marker.
func (l layout) marked(s laidSeries, run []Point) []Point {
	if s.style == Markers || len(run) == 1 {
		return run
	}
	if !l.decorates(s) {
		return nil
	}
	const spacing = 0.08
	kept := []Point{run[0]}
	for _, p := range run {
		if last := kept[len(kept)-1]; math.Hypot(p.X-last.X, p.Y-last.Y) >= spacing {
			kept = append(kept, p)
		}
	}
	return kept
}

// decorates reports whether a line carries markers. It does not where they
// could be taken for the measurements of another series.
func (l layout) decorates(s laidSeries) bool {
	for _, other := range l.series {
		if other.style == Markers {
			return false
		}
	}
	return s.style != Dashed && len(l.names) > 1
}

// palette is Okabe and Ito's, which stays distinct under the common kinds of colour blindness, less its yellow.
var palette = []color.RGBA{
	{0x00, 0x72, 0xB2, 0xFF}, {0xD5, 0x5E, 0x00, 0xFF}, {0x00, 0x9E, 0x73, 0xFF}, {0xCC, 0x79, 0xA7, 0xFF},
	{0x00, 0x00, 0x00, 0xFF}, {0xE6, 0x9F, 0x00, 0xFF}, {0x56, 0xB4, 0xE9, 0xFF},
}

// glyphs is one longer than palette, so that 56 series differ in one or the other.
var glyphs = []draw.GlyphDrawer{
	draw.CircleGlyph{}, draw.BoxGlyph{}, draw.PyramidGlyph{}, draw.RingGlyph{},
	draw.CrossGlyph{}, draw.SquareGlyph{}, draw.TriangleGlyph{}, draw.PlusGlyph{},
}

var dashes = [][]vg.Length{{6, 3}, {2, 2}, {8, 2, 2, 2}, {11, 4}}

func (s laidSeries) lineStyle() draw.LineStyle {
	style := draw.LineStyle{Color: palette[s.name%len(palette)], Width: 1.4}
	if s.style == Dashed {
		style.Dashes = dashes[s.name%len(dashes)]
	}
	return style
}

func (s laidSeries) glyphStyle() draw.GlyphStyle {
	return draw.GlyphStyle{Color: palette[s.name%len(palette)], Radius: 2.8, Shape: glyphs[s.name%len(glyphs)]}
}

// legendKey draws a sample of every series that has one name.
type legendKey struct {
	layout layout
	name   int
}

// Thumbnail implements [plot.Thumbnailer].
func (k legendKey) Thumbnail(c *draw.Canvas) {
	for _, s := range k.layout.series {
		if s.name != k.name {
			continue
		}
		if s.style != Markers {
			c.StrokeLine2(s.lineStyle(), c.Min.X, c.Center().Y, c.Max.X, c.Center().Y)
		}
		if s.style == Markers || k.layout.decorates(s) {
			c.DrawGlyphNoClip(s.glyphStyle(), c.Center())
		}
	}
}
