package replay

import (
	"math"

	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
)

// Bill sums requests so that every cost can be read off: all requests for the
// cost with no cache, or a cache's misses for its own. The zero Bill is empty.
type Bill struct {
	all, logged   volume // logged: the requests that have a retrieval time of their own
	blocks        int64
	loggedSeconds float64
	column        float64
	hasColumn     bool
}

type volume struct {
	requests int64
	bytes    units.Bytes
	found    float64 // of those bytes, the ones that partial hits found
}

func (v *volume) add(size units.Bytes, found float64) {
	v.requests++
	v.bytes += size
	v.found += found
}

func (v volume) plus(u volume) volume {
	return volume{v.requests + u.requests, v.bytes + u.bytes, v.found + u.found}
}

func (v volume) minus(u volume) volume {
	return volume{v.requests - u.requests, v.bytes - u.bytes, v.found - u.found}
}

func (v volume) fetched() float64 { return float64(v.bytes) - v.found }

// Add charges row i of batch, less the share of it that was found in the cache.
// A partial hit still pays in full whatever is charged per request.
func (b *Bill) Add(m *CostModel, batch *trace.Batch, i int, found float64) {
	size := batch.Size[i]
	foundBytes := found * float64(size)
	b.all.add(size, foundBytes)
	b.blocks += m.Disk.blocks(size - units.Bytes(foundBytes))
	if len(batch.Retrieval) > 0 && batch.Retrieval[i] != trace.NoRetrieval {
		b.logged.add(size, foundBytes)
		b.loggedSeconds += batch.Retrieval[i].Seconds()
	}
	if len(batch.Cost) > 0 {
		b.column += batch.Cost[i]
		b.hasColumn = true
	}
}

// addMisses charges the reads that did not hit. Every size is above 0, and at most largest.
func (b *Bill) addMisses(m *CostModel, reads *trace.Batch, hit []bool, largest units.Bytes) {
	if len(reads.Retrieval) > 0 || len(reads.Cost) > 0 {
		for i := range hit {
			if !hit[i] {
				b.Add(m, reads, i, 0)
			}
		}
		return
	}
	sizes := reads.Size[:len(hit)]
	misses, bytes := sumMisses(sizes, hit)
	b.all.requests += misses
	b.all.bytes += bytes
	b.blocks += misses
	if block := m.Disk.Block; largest > block {
		for i, size := range sizes {
			if size > block {
				b.blocks += int64((size - 1) / block & missMask(hit[i]))
			}
		}
	}
}

// sumMisses has no branch on hits and misses, as they alternate unpredictably.
func sumMisses(sizes []units.Bytes, hit []bool) (misses int64, bytes units.Bytes) {
	for ; len(sizes) >= 4 && len(hit) >= 4; sizes, hit = sizes[4:], hit[4:] {
		a, b, c, d := missMask(hit[0]), missMask(hit[1]), missMask(hit[2]), missMask(hit[3])
		misses -= int64(a + b + c + d)
		bytes += sizes[0]&a + sizes[1]&b + sizes[2]&c + sizes[3]&d
	}
	for i, size := range sizes {
		misses -= int64(missMask(hit[i]))
		bytes += size & missMask(hit[i])
	}
	return misses, bytes
}

// missMask is all ones for a miss, and 0 for a hit.
func missMask(hit bool) units.Bytes {
	var one units.Bytes
	if hit {
		one = 1
	}
	return one - 1
}

// Merge adds the charges of other.
func (b *Bill) Merge(other *Bill) {
	b.all, b.logged = b.all.plus(other.all), b.logged.plus(other.logged)
	b.blocks += other.blocks
	b.loggedSeconds += other.loggedSeconds
	b.column += other.column
	b.hasColumn = b.hasColumn || other.hasColumn
}

// since returns what was added after earlier, a copy of b.
func (b Bill) since(earlier Bill) Bill {
	b.all, b.logged = b.all.minus(earlier.all), b.logged.minus(earlier.logged)
	b.blocks -= earlier.blocks
	b.loggedSeconds -= earlier.loggedSeconds
	b.column -= earlier.column
	return b
}

func (b *Bill) amount(m *CostModel, cost Cost) float64 {
	switch cost {
	case CostBytes:
		return b.all.fetched()
	case CostTime:
		modelled := b.all.minus(b.logged)
		return b.loggedSeconds + m.retrievalSeconds(modelled.requests, modelled.fetched())
	case CostHDD:
		return m.Disk.seconds(b.all.requests, b.all.fetched(), b.blocks)
	case CostColumn:
		return b.column
	default:
		return float64(b.all.requests)
	}
}

// Charges prices b as the misses among the requests of noCache.
func (b *Bill) Charges(m *CostModel, noCache *Bill) Charges {
	c := Charges{
		Requests: noCache.all.requests, Misses: b.all.requests,
		Bytes: noCache.all.bytes, MissedBytes: b.all.bytes - units.Bytes(math.Round(b.all.found)),
		RetrievalSeconds: b.amount(m, CostTime), HDDSeconds: b.amount(m, CostHDD),
	}
	if noCache.hasColumn {
		c.ColumnCost = new(b.column)
	}
	for _, cost := range AllCosts() {
		if whole := noCache.amount(m, cost); whole > 0 {
			c.Cost.Set(cost, b.amount(m, cost)/whole)
		}
	}
	return c
}

// Charges is what a cache's misses cost.
type Charges struct {
	Requests int64 `json:"requests"`
	// Misses counts the requests that went to the origin. That includes partial
	// hits, and not delayed hits.
	Misses      int64       `json:"misses"`
	Bytes       units.Bytes `json:"bytes"`
	MissedBytes units.Bytes `json:"missed_bytes"`

	RetrievalSeconds float64 `json:"retrieval_seconds"`
	HDDSeconds       float64 `json:"hdd_seconds"`
	// ColumnCost sums the trace's cost column over the misses; nil without one.
	ColumnCost *float64 `json:"column_cost"`
	Cost       Shares   `json:"cost"`
}

// Shares holds each cost as a share of the cost with no cache. One is nil where that is 0.
type Shares struct {
	Miss   *float64 `json:"miss"`
	Bytes  *float64 `json:"bytes"`
	Time   *float64 `json:"time"`
	HDD    *float64 `json:"hdd"`
	Column *float64 `json:"column,omitempty"`
}

// Get returns one of the shares, if it exists.
func (s Shares) Get(cost Cost) (share float64, ok bool) {
	if p := *s.field(cost); p != nil {
		return *p, true
	}
	return 0, false
}

// Set replaces one of the shares.
func (s *Shares) Set(cost Cost, share float64) { *s.field(cost) = &share }

func (s *Shares) field(cost Cost) **float64 {
	switch cost {
	case CostBytes:
		return &s.Bytes
	case CostTime:
		return &s.Time
	case CostHDD:
		return &s.HDD
	case CostColumn:
		return &s.Column
	default:
		return &s.Miss
	}
}
