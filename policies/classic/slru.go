package classic

import (
	"cmp"
	"context"
	"errors"
	"math/bits"
	"strconv"
	"strings"

	"github.com/cachecost/cachecost/policies/internal/lists"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

var slruSpec = spec.Policy{
	Name: "slru", Family: spec.Classic,
	Summary: "LRU segments, in which each hit moves an object up by one",
	Source:  "Karedla, Love and Wherry 1994; Huang et al., SOSP 2013",
	Params: []spec.Param{
		{Name: "n-seg", Doc: "number of equal segments (4 unless seg-size is given)", Check: spec.Integer(1, mostSegments)},
		{Name: "seg-size", Doc: "relative sizes of the segments, lowest first, such as 1/4", Check: func(value string) error {
			_, err := parseSegments(value)
			return err
		}},
	},
	BytesPerObject: nodeBytes, BytesPerResident: 2 * logBytes,
	New: newSLRU,
}

const mostSegments = 16

// slru keeps segment i in list i, from 1.
type slru struct {
	queues
	capacity, used units.Bytes
	quotas         []units.Bytes
	top            lists.List
	limit          sizeLimit
}

func newSLRU(_ context.Context, s spec.Setup) (replay.Policy, error) {
	text := s.Args.Text("seg-size")
	if text == "" {
		text = "1" + strings.Repeat("/1", cmp.Or(s.Args.Int("n-seg"), 4)-1)
	}
	weights, err := parseSegments(text)
	if err != nil {
		return nil, err
	}
	if s.Args.Has("n-seg") && s.Args.Int("n-seg") != len(weights) {
		return nil, usage.Errorf("n-seg is %d, but seg-size has %d segments: keep one of the two", s.Args.Int("n-seg"), len(weights))
	}
	top := lists.List(len(weights))
	c := &slru{queues: queues{lists.New(top)}, capacity: s.Capacity, top: top, quotas: make([]units.Bytes, top+1)}
	var sum uint64
	for _, weight := range weights {
		sum += weight
	}
	for i, weight := range weights {
		high, low := bits.Mul64(uint64(s.Capacity), weight)
		quota, _ := bits.Div64(high, low, sum)
		c.quotas[i+1] = units.Bytes(quota)
	}
	c.limit.bytes = c.quotas[1]
	return c, nil
}

func parseSegments(text string) ([]uint64, error) {
	var weights []uint64
	for field := range strings.SplitSeq(text, "/") {
		weight, err := strconv.ParseUint(field, 10, 32)
		if err != nil || weight == 0 || len(weights) == mostSegments {
			return nil, errors.New("write up to 16 whole numbers above 0 with / between them, such as 1/4")
		}
		weights = append(weights, weight)
	}
	return weights, nil
}

func (c *slru) Holds(id trace.ObjectID) bool { return c.lists.Of(id) != lists.None }

func (c *slru) Used() units.Bytes { return c.used }

func (c *slru) Lookup(r *replay.Request) bool {
	segment := c.lists.Of(r.Object)
	if segment == lists.None {
		return false
	}
	c.lists.Move(min(segment+1, c.top), r.Object)
	if segment < c.top {
		c.settle(segment + 1)
	}
	return true
}

// settle moves a segment's overflow down, and out of the cache from the lowest.
func (c *slru) settle(segment lists.List) {
	for c.lists.Bytes(segment) > c.quotas[segment] {
		if oldest := c.lists.Oldest(segment); segment == 1 {
			c.Remove(oldest)
		} else {
			c.lists.Move(segment-1, oldest)
			c.settle(segment - 1)
		}
	}
}

func (c *slru) Admit(r *replay.Request) {
	if c.limit.refuses(r.Size) {
		return
	}
	for lowest := lists.List(1); c.used > c.capacity-r.Size; {
		if c.lists.Len(lowest) == 0 {
			lowest++
		} else {
			c.Remove(c.lists.Oldest(lowest))
		}
	}
	// The lowest segment with room, or else the lowest of all.
	into := lists.List(1)
	for segment := c.top; segment >= 1; segment-- {
		if c.lists.Bytes(segment) <= c.quotas[segment]-r.Size {
			into = segment
		}
	}
	c.lists.Append(into, r.Object, r.Size)
	c.used += r.Size
}

func (c *slru) Remove(id trace.ObjectID) {
	if c.Holds(id) {
		c.used -= c.lists.Size(id)
		c.lists.Remove(id)
	}
}

func (c *slru) Describe() replay.Description {
	d := metadata(keyBytes + 2*linkBytes + flagBytes)
	d.Notes = c.limit.notes("the lowest segment")
	return d
}
