package hazard

// weighPortable is [tally.weigh] without vector instructions.
func (t *tally) weighPortable(e *estimate, by *row, bins int) {
	for b := range e.hazard[:bins] {
		e.hazard[b] *= by[b]
		t.observed[b] += e.requests[b]
		t.expected[b] += float32(e.ticks[b] * e.hazard[b]) // rounded, so that no processor fuses it
	}
}

// weigh multiplies a class's hazard by a factor, and then adds the class to the tally.
func (t *tally) weigh(e *estimate, by *row, bins int) {
	if !t.weighVector(e, by, bins) {
		t.weighPortable(e, by, bins)
	}
}
