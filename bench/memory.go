package bench

import (
	"math"

	"github.com/KimMachineGun/automemlimit/memlimit"

	"github.com/cachecost/cachecost/bench/internal/feed"
	"github.com/cachecost/cachecost/trace/units"
)

// DefaultMemory returns three quarters of the machine's memory, or of the container's
// limit or what ulimit -v leaves, if that is lower. Where none is known it is 4 GiB.
func DefaultMemory() units.Bytes {
	limit := uint64(math.MaxInt64)
	for _, find := range []memlimit.Provider{memlimit.FromSystem, memlimit.FromCgroup, addressSpace} {
		if found, err := find(); err == nil && found > 0 {
			limit = min(limit, found)
		}
	}
	if limit == math.MaxInt64 {
		return 4 * units.GiB
	}
	return units.Bytes(limit / 4 * 3)
}

// memory estimates what a lane takes on a trace with the given objects and footprint.
func (l *laneOrder) memory(objects int64, footprint units.Bytes) units.Bytes {
	perObject, perResident := l.entry.Spec.BytesPerObject, l.entry.Spec.BytesPerResident
	if perObject == 0 && perResident == 0 {
		perObject = 64
	}
	if !l.setup.Delay.IsZero() {
		perObject += 4
	}
	// Policies that favour small objects hold more of them than their share of the bytes.
	held := min(1, float64(l.setup.Capacity)/float64(max(footprint, 1)))
	if !l.setup.UnitSize {
		held = math.Sqrt(held)
	}
	return units.Bytes(float64(objects) * (float64(perObject) + held*float64(perResident)))
}

// waves splits lanes, in order, into groups that each fit in limit beside taken.
func waves(lanes []*laneOrder, objects int64, footprint, taken, limit units.Bytes) ([][]*laneOrder, error) {
	var groups [][]*laneOrder
	var used units.Bytes
	for _, l := range lanes {
		needed := l.memory(objects, footprint)
		if taken+needed > limit {
			return nil, &feed.MemoryError{What: l.name(), Objects: objects, Needed: taken + needed, Limit: limit}
		}
		if len(groups) == 0 || used+needed > limit {
			groups, used = append(groups, nil), taken
		}
		groups[len(groups)-1] = append(groups[len(groups)-1], l)
		used += needed
	}
	return groups, nil
}

// lanesPerCore keeps the cores busy. More lanes at once only take memory, as a pass over the spool is cheap.
const lanesPerCore = 8

// narrowed splits each wave evenly into waves of no more than most lanes.
func narrowed(waves [][]*laneOrder, most int) (narrow [][]*laneOrder) {
	for _, wave := range waves {
		parts := (len(wave) + most - 1) / most
		for i := range parts {
			narrow = append(narrow, wave[i*len(wave)/parts:(i+1)*len(wave)/parts])
		}
	}
	return narrow
}
