package fit

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/cachecost/cachecost/trace/units"
)

// SizeLaw describes the first size of each object, in bytes.
type SizeLaw struct {
	// Name is "fixed" (size), "lognormal" (median, sigma) or "pareto" (min, shape):
	// whichever is likeliest for the sizes above 0.
	Name       string     `json:"law"`
	Parameters Parameters `json:"parameters"`
	KS         float64    `json:"ks"`

	Mean    float64     `json:"mean"`
	Largest units.Bytes `json:"largest"`
}

// sizeTally collects what a [SizeLaw] needs.
type sizeTally struct {
	bins           tally
	least, most    units.Bytes // of the sizes above 0
	objects, bytes float64
}

func (t *sizeTally) add(size units.Bytes) {
	t.objects, t.bytes = t.objects+1, t.bytes+float64(size)
	if size > 0 {
		t.bins.add(uint64(size))
		if t.most = max(t.most, size); t.least == 0 || size < t.least {
			t.least = size
		}
	}
}

func (t *sizeTally) law() SizeLaw {
	law := SizeLaw{Name: "fixed", Parameters: Parameters{"size": float64(t.most)}, Mean: t.bytes / t.objects, Largest: t.most}
	least := float64(t.least)
	var n, sum, squares float64 // of ln(size/least)
	for i := range t.bins {
		if bin := t.bins.lengths(i, least); bin.Count > 0 {
			x := math.Log(bin.Mean)
			n, sum, squares = n+bin.Count, sum+bin.Count*x, squares+bin.Count*x*x
		}
	}
	mean := sum / n
	sigma := math.Sqrt(squares/n - mean*mean)
	if t.least == t.most || !(sigma > 1e-6) {
		if t.least < t.most { // all in one bin
			law.Parameters["size"] = least * math.Exp(mean)
		}
		return law
	}
	// The logs are normal or exponential, and the likelier has the lower entropy.
	law.Name, law.Parameters = "lognormal", Parameters{"median": least * math.Exp(mean), "sigma": sigma}
	cdf := distuv.Normal{Mu: mean, Sigma: sigma}.CDF
	if logs := (distuv.Exponential{Rate: 1 / mean}); logs.Entropy() < (distuv.Normal{Sigma: sigma}).Entropy() {
		law.Name, law.Parameters, cdf = "pareto", Parameters{"min": least, "shape": logs.Rate}, logs.CDF
	}
	seen := 0.0
	for i, bin := range t.bins {
		if bin.count > 0 {
			low, high := cdf(math.Log(float64(binStart(i))/least)), cdf(math.Log(float64(binStart(i+1))/least))
			law.KS = max(law.KS, math.Abs(seen/n-low), math.Abs((seen+float64(bin.count))/n-high))
			seen += float64(bin.count)
		}
	}
	return law
}
