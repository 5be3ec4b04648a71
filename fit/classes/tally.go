package classes

// Tally counts gaps by class and age. The zero value is empty.
type Tally struct{ classes [Total]*binned }

// binned holds, for each bin, the gaps that stopped there and the ticks that they spent in it.
type binned [Bins]struct{ ended, open, spent float64 }

// Ended counts a gap that a request ended. Its last tick counts as half.
func (t *Tally) Ended(g Gap) {
	b := Bin(g.Length)
	cell := &t.of(g.Class)[b]
	cell.ended++
	cell.spent += float64(g.Length-Edge(b)) + 0.5
}

// Open counts a gap that no request has ended. Without these, objects that are
// requested only once would leave no trace, and every class would look popular.
func (t *Tally) Open(g Gap) {
	b := Bin(g.Length)
	cell := &t.of(g.Class)[b]
	cell.open++
	cell.spent += float64(g.Length - Edge(b))
}

func (t *Tally) of(c Class) *binned {
	if t.classes[c] == nil {
		t.classes[c] = new(binned)
	}
	return t.classes[c]
}

// Evidence returns what was counted for a class.
func (t *Tally) Evidence(c Class) Evidence {
	var e Evidence
	if t.classes[c] == nil {
		return e
	}
	survivors := 0.0
	for b := Bins - 1; b >= 0; b-- {
		cell := t.classes[c][b]
		e.Requests[b], e.Ticks[b] = cell.ended, survivors*width(b)+cell.spent
		survivors += cell.ended + cell.open
	}
	return e
}

// Hazards returns each class's hazard, shrunk toward that of its [Fields.Count],
// which is shrunk toward the whole trace's. Classes without a gap share a curve.
// Every rate is finite and above 0.
func (t *Tally) Hazards() *[Total]*Curve {
	var all Evidence
	var byCount [CountSteps]Evidence
	for c := range Class(Total) {
		if t.classes[c] != nil {
			e := t.Evidence(c)
			all.add(&e)
			byCount[c.Fields().Count].add(&e)
		}
	}
	unknown := prior()
	pooled := all.hazard(&unknown)
	var parents [CountSteps]Curve
	for i := range parents {
		parents[i] = byCount[i].hazard(&pooled)
	}
	hazards := new([Total]*Curve)
	for c := range Class(Total) {
		hazards[c] = &parents[c.Fields().Count]
		if t.classes[c] != nil {
			e := t.Evidence(c)
			own := e.hazard(hazards[c])
			hazards[c] = &own
		}
	}
	return hazards
}

// Evidence holds, for each bin of age, the requests that came at that age and
// the ticks that objects spent there.
type Evidence struct{ Requests, Ticks [Bins]float64 }

// add pools other into e.
func (e *Evidence) add(other *Evidence) {
	for b := range Bins {
		e.Requests[b] += other.Requests[b]
		e.Ticks[b] += other.Ticks[b]
	}
}

// hazard returns requests over ticks, shrunk toward a parent whose rates are
// above 0 and weigh as much as one request.
func (e *Evidence) hazard(parent *Curve) Curve {
	var hazard Curve
	for b := range Bins {
		hazard[b] = (e.Requests[b] + 1) / (e.Ticks[b] + 1/parent[b])
	}
	return hazard
}

// prior returns the hazard to assume without evidence. It falls as 1 ÷ age, so
// ranking by it is LRU.
func prior() Curve {
	var hazard Curve
	for b := range Bins {
		hazard[b] = 0.05 / float64(Edge(b)+1)
	}
	return hazard
}
