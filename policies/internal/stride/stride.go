// Package stride cuts a batch into short runs, so that a policy can prefetch
// for the next two while it serves one.
package stride

import "github.com/cachecost/cachecost/trace"

const (
	// Length is about as many loads as a processor keeps under way.
	Length = 16
	// Start is where a loop over strides begins: early enough to prefetch for the first.
	Start = -2 * Length
)

// Bounds returns the rows of the stride that starts at at. Outside the batch there are none.
func Bounds(reads *trace.Batch, at int) (from, to int) {
	return min(max(at, 0), reads.Len()), min(max(at+Length, 0), reads.Len())
}

// Objects returns the objects of the stride that starts at at.
func Objects(reads *trace.Batch, at int) []trace.ObjectID {
	from, to := Bounds(reads, at)
	return reads.Object[from:to]
}
