package classes_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/cachecost/cachecost/fit/classes"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
)

func TestBinsTileTheAges(t *testing.T) {
	for b := range classes.Bins {
		first, last := classes.Edge(b), classes.Edge(b+1)-1
		if last < first || classes.Bin(first) != b || classes.Bin(last) != b {
			t.Errorf("bin %d runs from %d to %d, which fall in %d and %d", b, first, last, classes.Bin(first), classes.Bin(last))
		}
	}
	if got := classes.Bin(math.MaxUint64); got != classes.Bins-1 {
		t.Errorf("the greatest age is in bin %d", got)
	}
}

func TestFieldsNameEveryClass(t *testing.T) {
	for c := range classes.Class(classes.Total) {
		if back, err := c.Fields().Class(); back != c || err != nil {
			t.Fatalf("class %d came back as %d, %v", c, back, err)
		}
	}
	for _, f := range []classes.Fields{{Count: -1}, {Count: 6}, {Gap: 17}, {Size: 8}} {
		if _, err := f.Class(); err == nil {
			t.Errorf("%+v was accepted", f)
		}
	}
}

func TestTrackerWorkedOut(t *testing.T) {
	var tracker classes.Tracker
	tracker.Grow(2)
	var before classes.Class
	for i, step := range []struct {
		now, gap classes.Ticks
		size     units.Bytes
		want     classes.Fields
	}{
		{10, 0, 1023, classes.Fields{}},
		{74, 64, 1024, classes.Fields{Count: 1, Gap: 4, Size: 1}},     // log2 64 = 6
		{2122, 2048, 4096, classes.Fields{Count: 2, Gap: 5, Size: 2}}, // 0.6·6 + 0.4·11 = 8
		{2122, 0, 1 << 40, classes.Fields{Count: 2, Gap: 3, Size: 7}}, // 4.8
	} {
		class, ended, seen := tracker.Observe(1, step.now, step.size)
		if class.Fields() != step.want || seen != (i > 0) || seen && ended != (classes.Gap{Class: before, Start: step.now - step.gap, Length: step.gap}) {
			t.Errorf("request %d: class %+v, gap %+v, seen %v", i, class.Fields(), ended, seen)
		}
		before = class
	}
	open := map[trace.ObjectID]classes.Gap{}
	for id, gap := range tracker.Open(2130) {
		open[id] = gap
	}
	if want := (classes.Gap{Class: before, Start: 2122, Length: 8}); len(open) != 1 || open[1] != want {
		t.Errorf("open gaps are %+v", open)
	}
}

func TestOpenGapsKeepTheHazardUnbiased(t *testing.T) {
	const rate = 0.001
	var tally classes.Tally
	random := rand.New(rand.NewPCG(1, 1))
	for range 200_000 {
		gap, cut := classes.Ticks(random.ExpFloat64()/rate), classes.Ticks(random.IntN(2000))
		if gap < cut {
			tally.Ended(classes.Gap{Class: 5, Length: gap})
		} else {
			tally.Open(classes.Gap{Class: 5, Length: cut})
		}
	}
	hazards := tally.Hazards()
	for b := classes.Bin(64); b <= classes.Bin(1024); b++ {
		// Class 6 has no gaps, and takes after its parent.
		if own, other := hazards[5][b], hazards[6][b]; math.Abs(own/rate-1) > 0.05 || math.Abs(other/rate-1) > 0.05 {
			t.Errorf("bin %d: hazards %g and %g, want %g", b, own, other, rate)
		}
	}
}

func TestIndexIsTheBestRateOfAnyTimer(t *testing.T) {
	const bins = 30
	random := rand.New(rand.NewPCG(2, 2))
	for range 50 {
		var hazard classes.Curve
		for b := range bins {
			hazard[b] = float64(random.IntN(4)) * random.Float64() * 0.3 / float64(classes.Edge(b)+1)
		}
		index := hazard.Index(bins)
		for from := range bins {
			hit0, held0 := hazard.Until(float64(classes.Edge(from)))
			best := 0.0
			for to := from + 1; to <= bins; to++ {
				hit, held := hazard.Until(float64(classes.Edge(to)))
				best = max(best, (hit-hit0)/(held-held0))
			}
			if math.Abs(index[from]-best) > 1e-9*best {
				t.Fatalf("bin %d: index %g, best timer %g", from, index[from], best)
			}
		}
	}
}
