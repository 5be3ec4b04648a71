package plot

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"unicode/utf8"
)

const (
	terminalColumns, terminalRows = 64, 16
	terminalSymbols               = "*o+x#@%&=ABCDEFGHIJKLMNOPQRSTUVWXYZ"
)

// Write draws a chart in characters, about 75 columns wide and without
// colour. Each series has a symbol; where they overlap, the later one shows.
func Write(w io.Writer, chart Chart) error {
	l := chart.layout()
	var labels [terminalRows]string
	margin := 0
	for _, t := range l.y.ticks {
		labels[terminalRow(t.at)] = t.label
		margin = max(margin, utf8.RuneCountInString(t.label))
	}
	indent := strings.Repeat(" ", margin+1)
	lines := []string{l.title, l.y.label}
	for i, row := range l.cells() {
		edge := "│"
		if labels[i] != "" {
			edge = "┤"
		}
		lines = append(lines, fmt.Sprintf("%*s %s%s", margin, labels[i], edge, row))
	}
	rule, ticks := l.x.terminalAxis()
	centred := strings.Repeat(" ", max(terminalColumns-utf8.RuneCountInString(l.x.label), 0)/2) + l.x.label
	lines = append(lines, indent+rule, indent+ticks, indent+centred)

	legend := ""
	for i, name := range l.names {
		if name == "" {
			continue
		}
		entry := fmt.Sprintf("%c %s   ", terminalSymbol(i), name)
		if utf8.RuneCountInString(legend+entry) > terminalColumns {
			lines, legend = append(lines, indent+legend), ""
		}
		legend += entry
	}
	var out strings.Builder
	for _, line := range append(lines, indent+legend) {
		if line = strings.TrimRight(line, " "); line != "" {
			out.WriteString(line + "\n")
		}
	}
	_, err := io.WriteString(w, out.String())
	return err
}

func terminalSymbol(name int) byte { return terminalSymbols[name%len(terminalSymbols)] }

func terminalColumn(at float64) int {
	return int(math.Round(min(max(at, 0), 1) * (terminalColumns - 1)))
}

func terminalRow(at float64) int { return int(math.Round(min(max(1-at, 0), 1) * (terminalRows - 1))) }

// cells returns the rows of the plot, top first. Dots trace the lines, and symbols mark their points.
func (l layout) cells() [][]byte {
	cells := make([][]byte, terminalRows)
	for i := range cells {
		cells[i] = slices.Repeat([]byte{' '}, terminalColumns)
	}
	cell := func(p Point) *byte { return &cells[terminalRow(p.Y)][terminalColumn(p.X)] }
	for _, s := range l.series {
		for _, run := range s.runs {
			for path := s.path(run); s.style != Markers && len(path) > 1; path = path[1:] {
				dx, dy := path[1].X-path[0].X, path[1].Y-path[0].Y
				steps := math.Ceil(max(math.Abs(dx)*terminalColumns, math.Abs(dy)*terminalRows, 1))
				for i := range int(steps) {
					part := float64(i) / steps
					if c := cell(Point{path[0].X + part*dx, path[0].Y + part*dy}); *c == ' ' {
						*c = '.'
					}
				}
			}
			for _, p := range run {
				*cell(p) = terminalSymbol(s.name)
			}
		}
	}
	return cells
}

// terminalAxis returns the rule below the plot and the labels that fit under it.
func (s scale) terminalAxis() (rule, labels string) {
	marks := []rune("└" + strings.Repeat("─", terminalColumns))
	for _, t := range s.ticks {
		column := 1 + terminalColumn(t.at)
		marks[column] = '┬'
		used := utf8.RuneCountInString(labels)
		if start := max(column-utf8.RuneCountInString(t.label)/2, 0); used == 0 || start > used {
			labels += strings.Repeat(" ", start-used) + t.label
		}
	}
	return string(marks), labels
}
