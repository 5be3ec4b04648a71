package bench

import (
	"fmt"
	"math"

	"github.com/KimMachineGun/automemlimit/memlimit"

	"github.com/cachecost/cachecost/trace/units"
)

const (
	// readerBytesPerObject is the table of keys, averaged over its growth.
	readerBytesPerObject = 36
	// spoolShare is the part of the memory limit that a spool may take if its file fails.
	spoolShare = 25 * units.Percent
)

// DefaultMemory returns three quarters of the machine's memory, or of the
// container's limit if that is lower. Where neither is known it is 4 GiB.
func DefaultMemory() units.Bytes {
	limit := uint64(math.MaxInt64)
	for _, find := range []memlimit.Provider{memlimit.FromSystem, memlimit.FromCgroup} {
		if found, err := find(); err == nil && found > 0 {
			limit = min(limit, found)
		}
	}
	if limit == math.MaxInt64 {
		return 4 * units.GiB
	}
	return units.Bytes(limit / 4 * 3)
}

// memoryError refuses work that would pass the memory limit.
type memoryError struct {
	what          string
	objects       int64
	needed, limit units.Bytes
}

func (e *memoryError) Error() string {
	return fmt.Sprintf("%s needs about %s for %s objects, and --memory is %s: raise it, or use a share of the keys, as with --sample 1%%",
		e.what, e.needed, units.Count(e.objects), e.limit)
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
			return nil, &memoryError{l.name(), objects, taken + needed, limit}
		}
		if len(groups) == 0 || used+needed > limit {
			groups, used = append(groups, nil), taken
		}
		groups[len(groups)-1] = append(groups[len(groups)-1], l)
		used += needed
	}
	return groups, nil
}
