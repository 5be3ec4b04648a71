package classic

import "math"

const (
	ageBins    = 20000
	ageClasses = 16
	// ageDecay is the weight that the past keeps at each rebuild.
	ageDecay = 0.9
)

// ageTable is what LHD knows of each age and class. It grows with the ages
// that a run can have seen, so a short run takes little memory.
type ageTable struct {
	events  [][ageClasses]ageEvents
	density [][ageClasses]float32
	// A bin is 2^shift requests wide.
	shift    uint8
	rebuilds int
	// residents ÷ residentsWeight is the smoothed number of cached objects.
	residents, residentsWeight float64
}

// ageEvents counts the stays that ended at an age.
type ageEvents struct{ hits, evictions float64 }

func newAgeTable() ageTable {
	t := ageTable{shift: 10}
	t.reach(0)
	return t
}

// bin returns the bin of an age in requests.
func (t *ageTable) bin(age int64) int { return int(min(age>>(t.shift&63), ageBins-1)) }

// reach makes room for ages up to this one.
func (t *ageTable) reach(age int64) {
	for len(t.density) <= t.bin(age) {
		t.addBin()
	}
}

// addBin adds the next age. Until something is learned, young objects and those with short gaps rank highest.
func (t *ageTable) addBin() {
	var prior [ageClasses]float32
	if t.rebuilds == 0 {
		for class := range prior {
			prior[class] = float32(class+1) / float32(len(t.density)+1)
		}
	}
	t.events, t.density = append(t.events, [ageClasses]ageEvents{}), append(t.density, prior)
}

// rebuild decays the histograms, and sets each density to the hits that came at
// that age or later, over the time that those stays lasted from that age on.
func (t *ageTable) rebuild(residents int) {
	t.residents = ageDecay*t.residents + float64(residents)
	t.residentsWeight = ageDecay*t.residentsWeight + 1
	if t.rebuilds == 5 || t.rebuilds == 25 {
		t.retune()
	}
	t.rebuilds++
	var hits, stays, lifetime [ageClasses]float64
	for age := len(t.events) - 1; age >= 0; age-- {
		for class := range ageClasses {
			e := &t.events[age][class]
			e.hits *= ageDecay
			e.evictions *= ageDecay
			hits[class] += e.hits
			stays[class] += e.hits + e.evictions
			lifetime[class] += stays[class]
			t.density[age][class] = 0
			if stays[class] > 1e-5 && age < ageBins-1 {
				t.density[age][class] = float32(hits[class] / lifetime[class])
			}
		}
	}
}

// retune widens or narrows the bins until they span about 100 requests for each
// cached object, and spreads the histograms over the new bins.
func (t *ageTable) retune() {
	width := t.residents / t.residentsWeight * 100 / ageBins
	shift := uint8(math.Ceil(math.Log2(max(width, 2))))
	events := make([][ageClasses]ageEvents, ageBins)
	pieces := 1 << (max(t.shift, shift) - shift)
	for age, old := range t.events {
		first := age << t.shift >> shift
		for to := min(first, ageBins-1); to < min(first+pieces, ageBins); to++ {
			share := 1 / float64(pieces)
			if to == ageBins-1 {
				share *= float64(min(first+pieces-to, pieces))
			}
			for class, e := range old {
				events[to][class].hits += e.hits * share
				events[to][class].evictions += e.evictions * share
			}
		}
	}
	t.events, t.density, t.shift = events, make([][ageClasses]float32, ageBins), shift
}
