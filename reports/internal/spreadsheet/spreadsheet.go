// Package spreadsheet writes CSV that is safe to open, whatever a log put into it.
package spreadsheet

import (
	"encoding/csv"
	"strconv"
	"strings"

	"github.com/cachecost/cachecost/trace"
)

// CSV returns the rows, a line each. No cell holds a control character, or runs as a formula.
func CSV(rows [][]string) string {
	safe := make([][]string, len(rows))
	for i, row := range rows {
		for _, cell := range row {
			safe[i] = append(safe[i], asText(cell))
		}
	}
	var out strings.Builder
	_ = csv.NewWriter(&out).WriteAll(safe) // a Builder cannot fail
	return out.String()
}

func asText(cell string) string {
	cell = trace.Printable(cell)
	start := strings.TrimLeft(cell, " ")
	if _, err := strconv.ParseFloat(cell, 64); err != nil && start != "" && strings.ContainsAny(start[:1], "=+-@") {
		return "'" + cell
	}
	return cell
}
