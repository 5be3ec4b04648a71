package fit

import (
	"errors"
	"fmt"
	"math"

	"github.com/cachecost/cachecost/trace"
)

// Popularity is how requests spread over objects.
type Popularity struct {
	// Zipf is the exponent of the law rank^−Zipf, by maximum likelihood over the
	// first Ranks ranks. It is nil for a trace of one object. Ranks come from
	// the counts themselves, so chance alone lifts it a little above 0.
	Zipf  *float64 `json:"zipf"`
	Ranks int64    `json:"fitted_ranks"`
	// Top is the requests that the law expects for rank 1.
	Top float64 `json:"fitted_top_requests"`
	// KS is the largest distance between the fitted and the observed share of the requests up to a rank.
	KS float64 `json:"ks"`
	// Levels holds every object, by falling number of requests.
	Levels []Level `json:"levels"`
}

// Level is the objects whose numbers of requests are within about 5% of each other.
type Level struct {
	Objects  int64 `json:"objects"`
	Requests int64 `json:"requests"`
	// Cohorts splits the objects by rising size, in half octaves.
	Cohorts []Cohort `json:"cohorts"`
}

// Cohort is objects of about one popularity and one size.
type Cohort struct {
	Objects int64 `json:"objects"`
	Price
}

func (l Level) each() float64 { return float64(l.Requests) / float64(l.Objects) }

// fitZipf leaves out the rare objects if enough others remain. Their counts are
// mostly chance, and those that were never requested are missing.
func (p *Popularity) fitZipf() {
	const rare, enough, steepest = 10, 30, 10
	var requests, logRanks float64
	var levels []Level
	for _, level := range p.Levels {
		if level.each() < rare && p.Ranks >= enough {
			break
		}
		before, _ := math.Lgamma(float64(p.Ranks + 1))
		after, _ := math.Lgamma(float64(p.Ranks + level.Objects + 1))
		levels, p.Ranks = append(levels, level), p.Ranks+level.Objects
		requests, logRanks = requests+float64(level.Requests), logRanks+level.each()*(after-before)
	}
	if p.Ranks < 2 {
		return
	}
	// At the maximum, the law and the requests have the same mean of ln rank.
	excess := func(exponent float64) float64 {
		sum, timesLog := zipfSums(p.Ranks, exponent)
		return timesLog/sum - logRanks/requests
	}
	exponent := 0.0
	if len(levels) > 1 {
		exponent = signChange(excess, 0, steepest, 1e-12)
	}
	total, _ := zipfSums(p.Ranks, exponent)
	p.Zipf, p.Top = &exponent, requests/total
	var rank, seen int64
	for _, level := range levels {
		rank, seen = rank+level.Objects, seen+level.Requests
		sum, _ := zipfSums(rank, exponent)
		p.KS = max(p.KS, math.Abs(sum/total-float64(seen)/requests))
	}
}

// zipfSums returns the sums of rank^−exponent, and of that times ln rank, up to rank n.
func zipfSums(n int64, exponent float64) (sum, timesLog float64) {
	for _, bin := range rankBins(n, 0.01) {
		logRank := math.Log(bin.middle)
		weight := bin.count * math.Exp(-exponent*logRank)
		sum, timesLog = sum+weight, timesLog+weight*logRank
	}
	return sum, timesLog
}

func (p *Popularity) validate(summary trace.Summary) error {
	objects, requests := summary.Objects, summary.Requests
	for i, level := range p.Levels {
		left := level.Objects
		for _, c := range level.Cohorts {
			if c.Objects < 1 || c.Objects > left || !c.valid() {
				return fmt.Errorf("level %d has a bad cohort", i+1)
			}
			left -= c.Objects
		}
		if left != 0 || level.Objects < 1 || level.Requests < level.Objects || level.Objects > objects || level.Requests > requests {
			return fmt.Errorf("level %d has a bad count", i+1)
		}
		objects, requests = objects-level.Objects, requests-level.Requests
	}
	if objects != 0 || requests != 0 || summary.Objects > math.MaxUint32 {
		return errors.New("its levels do not add up to the trace's objects and requests")
	}
	return nil
}
