package tree

import (
	"time"

	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace/units"
)

// Score is how a tree did after the warm-up. Each request is a hit, a delayed hit or a miss.
type Score struct {
	// Utility sums rate × utility of the hit ratio over the streams, a stream being
	// one object at one leaf. It is nil if no time passed, or none was asked for.
	Utility  *float64 `json:"utility"`
	HitRatio float64  `json:"hit_ratio"`
	// Hits counts the requests that found the object in any cache on their path.
	Hits int64 `json:"hits"`
	// DelayedHits counts those that found it in none, and joined a fetch under way.
	DelayedHits int64 `json:"delayed_hits"`
	// Charges prices the misses, which are the origin's traffic.
	replay.Charges
	// MeanOccupancy is summed over the caches.
	MeanOccupancy float64 `json:"mean_occupancy"`
	// Latency is the time until the leaf has the object.
	Latency replay.Latency `json:"latency"`
	// Streams counts those with a request. One with no hit is given half a hit,
	// which keeps the utility finite.
	Streams           int64        `json:"streams"`
	StreamsWithoutHit int64        `json:"streams_without_hit"`
	Caches            []CacheScore `json:"caches"`

	// Start and End are the times of the first and last rows scored.
	Start time.Duration `json:"-"`
	End   time.Duration `json:"-"`
}

// CacheScore is how one cache did with the requests that reached it.
type CacheScore struct {
	Name string `json:"name"`
	// Utility is that of the streams at the leaves under the cache.
	Utility *float64 `json:"utility"`
	// HitRatio is nil if no request reached the cache.
	HitRatio    *float64 `json:"hit_ratio"`
	Hits        int64    `json:"hits"`
	DelayedHits int64    `json:"delayed_hits"`
	// Charges prices the misses, which the cache passed up.
	replay.Charges
	replay.Occupancy
	// OriginFetches counts the misses that went all the way, and OriginBytes sums their sizes.
	OriginFetches int64       `json:"origin_fetches"`
	OriginBytes   units.Bytes `json:"origin_bytes"`
	// Latency is the time until this cache has the object.
	Latency replay.Latency `json:"latency"`
	// Notes are the policy's own.
	Notes []string `json:"notes,omitempty"`
	// Streams has an entry for each object, at a leaf, if the settings ask for them.
	Streams []Stream `json:"-"`
}

// Stream counts the requests for one object at one leaf, and those that hit anywhere on the path.
type Stream struct{ Requests, Hits int64 }

// hitRatio returns the share of requests that hit, counting no hit as half of one.
func (s Stream) hitRatio() float64 { return max(float64(s.Hits), 0.5) / float64(s.Requests) }

func (s *simulation) score() *Score {
	s.ended = true
	s.deliver(units.Forever) // for the waits
	score := &Score{
		HitRatio: float64(s.hits) / float64(s.requests), Hits: s.hits, DelayedHits: s.delayedHits,
		Charges: s.caches[0].missed.Charges(&s.Costs, &s.asked), Latency: s.waits.Latency(),
		Caches: make([]CacheScore, len(s.caches)), Start: s.start, End: s.now,
	}
	worth := make([]float64, len(s.caches))
	for k := len(s.caches) - 1; k >= 0; k-- {
		c := &s.caches[k]
		score.Caches[k] = s.scoreCache(c)
		score.MeanOccupancy += score.Caches[k].Mean
		if worth[k] += s.sumStreams(c, score); k > 0 {
			worth[c.Parent] += worth[k]
		}
		if s.Utility != nil && s.now > s.start {
			score.Caches[k].Utility = new(worth[k] / (s.now - s.start).Seconds())
		}
	}
	score.Utility = score.Caches[0].Utility
	return score
}

func (s *simulation) scoreCache(c *cache) CacheScore {
	c.Advance(s.now)
	score := CacheScore{
		Name: c.Name, Hits: c.hits, DelayedHits: c.delayedHits, Charges: c.missed.Charges(&s.Costs, &c.asked),
		Occupancy: c.Occupancy(), OriginFetches: c.originFetches, OriginBytes: c.originBytes, Latency: c.waits.Latency(),
	}
	if score.Requests > 0 {
		score.HitRatio = new(float64(c.hits) / float64(score.Requests))
	}
	if describer, ok := c.Policy.(replay.Describer); ok {
		score.Notes = describer.Describe().Notes
	}
	if s.KeepStreams {
		score.Streams = c.streams
	}
	return score
}

// sumStreams counts a leaf's streams into score, and returns the summed worth of their requests.
func (s *simulation) sumStreams(c *cache, score *Score) (worth float64) {
	for _, stream := range c.streams {
		if stream.Requests == 0 {
			continue
		}
		if score.Streams++; stream.Hits == 0 {
			score.StreamsWithoutHit++
		}
		if s.Utility != nil {
			worth += float64(stream.Requests) * s.Utility(stream.hitRatio())
		}
	}
	return worth
}
