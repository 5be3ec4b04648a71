package papers

import (
	"fmt"
	"math"

	"github.com/cachecost/cachecost/reports"
	"github.com/cachecost/cachecost/reports/plot"
)

// Result is what an experiment found.
type Result struct {
	// Experiment and Settings say what was run. [Experiment.Run] fills them.
	Experiment Experiment
	Settings   Settings

	Tables []reports.Table
	// Charts are the panels of the experiment's picture.
	Charts []plot.Chart
	Claims []Claim
}

// Claim sets a figure of the paper beside ours.
type Claim struct {
	// What names the quantity or the statement, in a few words.
	What  string `json:"what"`
	Paper string `json:"paper"`
	Ours  string `json:"ours"`
	// Reason says why the two differ. It is empty where they agree.
	Reason string `json:"reason,omitempty"`
}

// claim compares a figure with the paper's. agrees must come from the measured
// figure, and the reason is kept only where it is false.
func claim(what, paper, ours string, agrees bool, reason string) Claim {
	if agrees {
		reason = ""
	}
	return Claim{What: what, Paper: paper, Ours: ours, Reason: reason}
}

// numericTable starts a table whose first column is text and whose others are numbers.
func numericTable(title string, columns ...string) reports.Table {
	table := reports.Table{Title: title}
	for i, name := range columns {
		table.Columns = append(table.Columns, reports.Column{Name: name, Numeric: i > 0})
	}
	return table
}

// fourPlaces makes cells of numbers. NaN stands for a value that does not exist, and leaves its cell empty.
func fourPlaces(values ...float64) []string {
	cells := make([]string, len(values))
	for i, value := range values {
		if !math.IsNaN(value) {
			cells[i] = fmt.Sprintf("%.4f", value)
		}
	}
	return cells
}
