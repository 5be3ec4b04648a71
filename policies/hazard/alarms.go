package hazard

import (
	"math/bits"

	"github.com/cachecost/cachecost/fit/classes"
	"github.com/cachecost/cachecost/trace/dense"
)

// alarms is a ring with an entry for each of the latest requests, and at once a
// wheel of timers with an entry for each of the next. Its length is a power of two.
//
// Many objects are worth much for a few requests and then nothing. Were they
// left to the next sweep, they would push out objects of lasting worth meanwhile.
type alarms []alarm

type alarm struct {
	// resident is the one to look at for the request at this place; 0 if none is set.
	resident slot
	// due starts the list of the places whose time comes here, and next continues one. Both are a place plus one.
	due, next uint32
}

// A fall in rank matters if it exceeds alarmFall, and ends less than alarmMargin above the price.
const alarmFall, alarmMargin = ranksPerOctave / 4, ranksPerOctave

// reach lengthens the ring to outlast the wait for a sweep of so many residents. That drops every alarm.
func (a *alarms) reach(residents int) {
	if wanted := residents / sweepRate; len(*a) < wanted {
		*a = dense.Make[alarm](1 << bits.Len(uint(wanted-1)))
	}
}

func (a alarms) place(t tick) uint32 { return uint32(t) & uint32(len(a)-1) }

// watch sets an alarm for the first age at which a resident's rank will have
// fallen enough to matter, unless it is back up by the end of the ring.
func (s *store) watch(at slot) {
	r := &s.residents[at]
	age, reach := s.now-r.last+1, tick(len(s.alarms))
	row, limit := &s.index[r.class], min(int(r.filed)-alarmFall, int(s.price)+alarmMargin)-int(r.weight)
	if age >= reach || int(row[ageBin(reach-1)]) >= limit {
		return
	}
	for b, end := ageBin(age)+1, ageBin(reach); b < end; b++ {
		if int(row[b]) < limit {
			place := s.alarms.place(r.last)
			a := &s.alarms[place]
			if a.resident == 0 {
				// Rounding up by a part of the bin lets neighbours share an entry of the wheel.
				round := tick(1)<<max(b/2-4, 0) - 1
				wake := &s.alarms[s.alarms.place((r.last+tick(classes.Edge(b))-1)|round)]
				a.next, wake.due = wake.due, place+1
			}
			a.resident = at
			return
		}
	}
}

// advance moves the clock on by one request, and files anew the residents whose alarms are due.
func (s *store) advance() {
	s.now++
	wake := &s.alarms[s.alarms.place(s.now)]
	due := wake.due
	for wake.due = 0; due != 0; {
		place := due - 1
		a := &s.alarms[place]
		at := a.resident
		a.resident, due = 0, a.next
		if int(at) >= len(s.residents) {
			continue // compacted away
		}
		if r := &s.residents[at]; r.size > 0 && s.alarms.place(r.last) == place {
			s.unfile(at)
			s.file(at, s.rankOf(r))
			s.watch(at)
		}
	}
}
