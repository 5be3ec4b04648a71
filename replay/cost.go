package replay

import (
	"math"
	"slices"
	"time"

	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

// Cost names a price of a miss.
type Cost string

// The costs. Every lane is scored on the first four, and on the last where the trace has it.
const (
	CostMiss   Cost = "miss"   // 1
	CostBytes  Cost = "bytes"  // the request's size
	CostTime   Cost = "time"   // seconds to retrieve the object
	CostHDD    Cost = "hdd"    // seconds of work for the origin's disk
	CostColumn Cost = "column" // the trace's own cost column
)

// Costs returns the four costs that every trace has.
func Costs() []Cost { return []Cost{CostMiss, CostBytes, CostTime, CostHDD} }

// AllCosts returns [Costs], and then [CostColumn].
func AllCosts() []Cost { return append(Costs(), CostColumn) }

// ParseCost reads the name of a cost.
func ParseCost(name string) (Cost, error) {
	var known []string
	for _, cost := range AllCosts() {
		known = append(known, string(cost))
	}
	if !slices.Contains(known, name) {
		return "", usage.Unknown("cost", name, known)
	}
	return Cost(name), nil
}

// UnmarshalText implements [encoding.TextUnmarshaler] with [ParseCost].
func (c *Cost) UnmarshalText(text []byte) (err error) {
	*c, err = ParseCost(string(text))
	return err
}

// CostModel prices a miss in time. Start from [DefaultCostModel].
type CostModel struct {
	// Latency and Bandwidth give the retrieval time of a request that logged none.
	Latency   time.Duration `json:"latency_ns" yaml:"latency"`
	Bandwidth units.Rate    `json:"bandwidth" yaml:"bandwidth"`
	Disk      Disk          `json:"disk" yaml:",inline"`
}

// Disk is a configurable model of the hard disk behind the cache. Reading an
// object takes Seek + Rotation for each Block begun, its size over Rate,
// ReadSeek for each MB, and Overhead. Neither the formula nor the default
// constants are confirmed against a real disk.
type Disk struct {
	Seek     time.Duration `json:"seek_ns" yaml:"hdd-seek"`
	Rotation time.Duration `json:"rotation_ns" yaml:"hdd-rotation"`
	Block    units.Bytes   `json:"block" yaml:"hdd-block"`
	Rate     units.Rate    `json:"rate" yaml:"hdd-rate"`
	ReadSeek units.Seconds `json:"read_seek_seconds_per_mb" yaml:"hdd-read-seek"`
	Overhead time.Duration `json:"overhead_ns" yaml:"hdd-overhead"`
}

// DefaultCostModel returns an origin 50 ms away at 100 MB/s, with a disk of 10,000 rpm.
func DefaultCostModel() CostModel {
	return CostModel{
		Latency: 50 * time.Millisecond, Bandwidth: units.Rate(100 * units.MB),
		Disk: Disk{
			Seek: 3700 * time.Microsecond, Rotation: 3 * time.Millisecond, Block: 2 * units.MB,
			Rate: units.Rate(157 * units.MB), ReadSeek: 3.14e-9, Overhead: 500 * time.Microsecond,
		},
	}
}

// Validate returns a usage error for a model that cannot price a miss.
func (m CostModel) Validate() error {
	d := m.Disk
	switch {
	case m.Bandwidth <= 0:
		return usage.Errorf("--bandwidth must be above 0, such as 100MB/s")
	case d.Block <= 0 || d.Rate <= 0:
		return usage.Errorf("--hdd-block and --hdd-rate must be above 0, such as 2MB and 157MB/s")
	case min(m.Latency, d.Seek, d.Rotation, d.Overhead) < 0 || max(m.Latency, d.Seek, d.Rotation, d.Overhead) == units.Forever,
		!(d.ReadSeek >= 0) || math.IsInf(float64(d.ReadSeek), 0):
		return usage.Errorf("--latency and the --hdd times must be finite, and 0 or more")
	}
	return nil
}

// Of returns the price of missing row i of b. A trace without a cost column has [CostColumn] 0.
func (m *CostModel) Of(cost Cost, b *trace.Batch, i int) float64 {
	size := b.Size[i]
	switch cost {
	case CostBytes:
		return float64(size)
	case CostTime:
		if len(b.Retrieval) > 0 && b.Retrieval[i] != trace.NoRetrieval {
			return b.Retrieval[i].Seconds()
		}
		return m.retrievalSeconds(1, float64(size))
	case CostHDD:
		return m.Disk.seconds(1, float64(size), m.Disk.blocks(size))
	case CostColumn:
		if len(b.Cost) == 0 {
			return 0
		}
		return b.Cost[i]
	default:
		return 1
	}
}

// Both time costs are linear in whole counts. The engine sums those exactly
// and prices them once, so that no result depends on the order of additions.

func (m *CostModel) retrievalSeconds(requests int64, bytes float64) float64 {
	return float64(requests)*m.Latency.Seconds() + bytes/float64(m.Bandwidth)
}

func (d *Disk) seconds(requests int64, bytes float64, blocks int64) float64 {
	return float64(blocks)*(d.Seek.Seconds()+d.Rotation.Seconds()) +
		bytes/float64(d.Rate) + bytes/float64(units.MB)*float64(d.ReadSeek) +
		float64(requests)*d.Overhead.Seconds()
}

func (d *Disk) blocks(size units.Bytes) int64 {
	if size <= d.Block { // most objects, and no division
		return int64(min(size, 1))
	}
	return int64((size-1)/d.Block) + 1
}
