package replay

import (
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/dense"
	"github.com/cachecost/cachecost/trace/units"
)

// baseline counts the two ends of the scale: no cache at all, and the floor,
// an endless cache that misses only what it has never been given.
type baseline struct {
	costs          *CostModel
	noCache, floor ledger
	held           dense.Bits[trace.ObjectID]
	heldBelow      trace.ObjectID // every lower id is held
	noHits         [stretch]bool
}

func (l *baseline) serve(p *parcel) {
	l.held.Grow(p.Objects)
	for _, s := range p.segments {
		l.noCache.enter(s.window)
		l.floor.enter(s.window)
		for from := s.from; from < s.to; from += stretch {
			rows := p.Slice(from, min(from+stretch, s.to))
			if p.plain {
				l.serveReads(&rows, p.largest)
			} else {
				l.serveRows(&rows)
			}
		}
	}
}

func (l *baseline) serveReads(reads *trace.Batch, largest units.Bytes) {
	l.noCache.bill.addMisses(l.costs, reads, l.noHits[:reads.Len()], largest)
	for i := nextFrom(reads.Object, 0, l.heldBelow); i < reads.Len(); i = nextFrom(reads.Object, i+1, l.heldBelow) {
		id := reads.Object[i]
		if !l.held.Has(id) {
			l.held.Set(id)
			l.floor.bill.Add(l.costs, reads, i, 0)
		}
		if id == l.heldBelow {
			l.heldBelow++
		}
	}
}

// nextFrom returns the first row from i on whose id is at least low, or len(ids).
func nextFrom(ids []trace.ObjectID, i int, low trace.ObjectID) int {
	for i < len(ids) && ids[i] < low {
		i++
	}
	return i
}

func (l *baseline) serveRows(rows *trace.Batch) {
	for i, id := range rows.Object {
		op := rows.OpAt(i)
		if op.IsRequest() {
			l.noCache.bill.Add(l.costs, rows, i, 0)
			if op == trace.Reload || !l.held.Has(id) {
				l.floor.bill.Add(l.costs, rows, i, 0)
			}
		}
		if op == trace.Delete {
			l.held.Clear(id)
			l.heldBelow = min(l.heldBelow, id)
		} else {
			l.held.Set(id)
		}
	}
}
