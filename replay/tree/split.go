package tree

import (
	"context"
	"errors"
	"math/bits"

	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/dense"
	"github.com/cachecost/cachecost/trace/usage"
)

// Rule says at which leaf a row of a trace enters.
type Rule string

// The rules.
const (
	ByClient Rule = "client" // each client keeps to one leaf
	ByHash   Rule = "hash"   // each object has one leaf, as behind a consistent hash
	AtRandom Rule = "random" // each request goes to any leaf
	// ByFile gives each file a leaf: [trace.Batch.Client] is a place in the list of leaves.
	ByFile Rule = "file"
)

// MarshalText implements [encoding.TextMarshaler].
func (r Rule) MarshalText() ([]byte, error) { return []byte(r), nil }

// UnmarshalText implements [encoding.TextUnmarshaler], and refuses an unknown rule.
func (r *Rule) UnmarshalText(text []byte) error {
	switch rule := Rule(text); rule {
	case ByClient, ByHash, AtRandom, ByFile:
		*r = rule
		return nil
	}
	return usage.Unknown("split", string(text), []string{string(ByClient), string(ByHash), string(AtRandom), string(ByFile)})
}

// Split returns s with each row's [trace.Batch.Client] replaced by one of
// leaves, of which there must be some. The same rows always get the same leaves.
func Split(s trace.Stream, rule Rule, leaves []int) trace.Stream { return &split{s, rule, leaves} }

type split struct {
	whole  trace.Stream
	rule   Rule
	leaves []int
}

func (s *split) Read(b *trace.Batch) error {
	if err := s.whole.Read(b); err != nil {
		return err
	}
	if len(b.Client) == 0 {
		if len(s.leaves) > 1 && (s.rule == ByClient || s.rule == ByFile) {
			return errors.New("the trace does not name its clients: split it by hash or at random, or read it with a client column")
		}
		b.Client = append(b.Client, make([]uint32, b.Len())...)
	}
	for i, client := range b.Client {
		key := uint64(client)
		switch s.rule {
		case ByFile:
			b.Client[i] = uint32(s.leaves[key%uint64(len(s.leaves))])
			continue
		case ByHash:
			key = uint64(b.Object[i])
		case AtRandom:
			key = uint64(b.First) + uint64(i)
		case ByClient:
		}
		leaf, _ := bits.Mul64(scatter(key), uint64(len(s.leaves)))
		b.Client[i] = uint32(s.leaves[leaf])
	}
	return nil
}

// scatter is MurmurHash3's finaliser.
func scatter(x uint64) uint64 {
	x = (x ^ x>>33) * 0xff51afd7ed558ccd
	x = (x ^ x>>33) * 0xc4ceb9fe1a85ec53
	return x ^ x>>33
}

// LookAhead returns [Node.Next] for one leaf of a trace that is already split.
// An inner cache has none: what reaches it depends on the caches below.
func LookAhead(ctx context.Context, s trace.Stream, leaf int) ([]int64, error) {
	next := []int64{}
	var last []int64 // for each object, one more than the position of its last row
	err := trace.Each(ctx, s, func(b *trace.Batch) error {
		last = dense.Grow(last, b.Objects)
		for i, at := range b.Client {
			id := b.Object[i]
			if b.OpAt(i) != trace.Read {
				last[id] = 0 // purged, wherever the row entered
			}
			if int(at) != leaf {
				continue
			}
			if last[id] > 0 {
				next[last[id]-1] = int64(len(next))
			}
			next = append(next, trace.Never)
			last[id] = int64(len(next))
		}
		return nil
	})
	return next, err
}
