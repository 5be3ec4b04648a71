package papers

import "strconv"

func init() {
	register(
		Experiment{Name: "neglia-example", Paper: "neglia", Title: "Greedy policies get stuck, and annealing does not (Example 1)", run: negliaExample},
		Experiment{Name: "neglia-windows", Paper: "neglia", Title: "The price of counting only recent objects (Figure 1)", run: negliaWindows},
		Experiment{Name: "neglia-convergence", Paper: "neglia", Title: "Where each policy settles, over many seeds (Figure 2)", run: negliaConvergence},
		Experiment{Name: "neglia-change", Paper: "neglia", Title: "Following a change in popularity (Figure 3)", TakesTraces: true, run: negliaChange},
		Experiment{Name: "neglia-costs", Paper: "neglia", Title: "DynqLRU, GDS and LRU on the four costs (Figure 4)", TakesTraces: true, run: negliaCosts},
	)
}

const (
	// negliaDynamic is DynqLRU with the paper's scale and α, and our fill rule.
	negliaDynamic = "dynqlru:scale=paper"
	negliaPrivate = "The paper's Akamai trace is private, and the figure depends on its mix of sizes, costs and popularity."
)

func negliaShare(share float64) string { return strconv.FormatFloat(share, 'f', 3, 64) }

func negliaPercent(share float64) string { return strconv.FormatFloat(100*share, 'f', 0, 64) + "%" }
