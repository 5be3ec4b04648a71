package replay

import (
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/dense"
)

// baseline counts the two ends of the scale: no cache at all, and the floor,
// an endless cache that misses only what it has never been given.
type baseline struct {
	costs          *CostModel
	noCache, floor ledger
	held           dense.Bits[trace.ObjectID]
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
				l.serveReads(&rows)
			} else {
				l.serveRows(&rows)
			}
		}
	}
}

func (l *baseline) serveReads(reads *trace.Batch) {
	l.noCache.bill.addMisses(l.costs, reads, l.noHits[:reads.Len()])
	for i, id := range reads.Object {
		if !l.held.Has(id) {
			l.held.Set(id)
			l.floor.bill.Add(l.costs, reads, i, 0)
		}
	}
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
		} else {
			l.held.Set(id)
		}
	}
}
