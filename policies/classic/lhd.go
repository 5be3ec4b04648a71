package classic

import (
	"context"
	"math"
	"math/bits"

	"github.com/cachecost/cachecost/policies/internal/resident"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
)

var lhdSpec = spec.Policy{
	Name: "lhd", Family: spec.Classic, Random: true,
	Summary:        "Evicts the sampled object with the fewest expected hits per byte and unit of time, learned from ages",
	Source:         "Beckmann, Chen and Cidon, NSDI 2018",
	BytesPerObject: 4, BytesPerResident: 64,
	New: func(_ context.Context, s spec.Setup) (replay.Policy, error) {
		return &lhd{
			capacity: s.Capacity, dice: resident.NewDice(s.Seed),
			ages: newAgeTable(), explorerRoom: s.Capacity / 100, coin: resident.NewDice(^s.Seed),
		}, nil
	},
}

const (
	// lhdPeriod is the number of requests between rebuilds of the densities.
	lhdPeriod = 1 << 20
	// For its first lhdYouth periods the policy draws fewer samples, and keeps explorers.
	lhdYouth = 50
)

type lhd struct {
	capacity units.Bytes
	set      resident.Set[lhdTag]
	dice     resident.Dice
	ages     ageTable
	// now counts requests.
	now int64

	// explorerRoom is the bytes that more explorers may take. An explorer is
	// kept whatever its rank, so that the histograms learn about long ages.
	explorerRoom units.Bytes
	coin         resident.Dice
	// suspects are the last newcomers that ranked below the usual victim. They join every sample.
	suspects     [8]trace.ObjectID
	suspectCount int
	victimRank   float32
}

type lhdTag struct {
	lastUse    int64
	lastHitAge uint16
	class      uint8
	explorer   bool
}

func (c *lhd) Grow(objects int) { c.set.Grow(objects) }

func (c *lhd) Prefetch(objects []trace.ObjectID) { c.set.PrefetchItems(objects) }

func (c *lhd) Holds(id trace.ObjectID) bool { return c.set.Has(id) }

func (c *lhd) Used() units.Bytes { return c.set.Used() }

func (c *lhd) young() bool { return c.now < lhdYouth*lhdPeriod }

func (c *lhd) Lookup(r *replay.Request) bool {
	if c.now++; c.now%lhdPeriod == 0 {
		c.ages.rebuild(c.set.Len())
	}
	c.ages.reach(c.now)
	item := c.set.Find(r.Object)
	if item == nil {
		return false
	}
	tag := &item.Value
	age := c.ages.bin(c.now - tag.lastUse)
	c.ages.events[age][tag.class].hits++
	c.retire(item)
	*tag = lhdTag{c.now, uint16(age), ageClass(age + int(tag.lastHitAge)), c.explores(item.Size)}
	return true
}

// ageClass returns how many doublings bring the sum of the last two hit ages to ageBins.
func ageClass(sum int) uint8 {
	if sum == 0 {
		return ageClasses - 1
	}
	return uint8(bits.Len32((ageBins - 1) / uint32(sum)))
}

func (c *lhd) Admit(r *replay.Request) {
	if r.Size > c.capacity {
		return
	}
	for c.set.Used() > c.capacity-r.Size {
		victim := c.victim()
		c.victimRank = ageDecay*c.victimRank + (1-ageDecay)*victim.Score()
		c.Remove(c.set.Items()[victim.Index()].ID)
	}
	c.set.Add(r.Object, r.Size, lhdTag{lastUse: c.now, explorer: c.explores(r.Size)})
	if c.rank(c.set.Find(r.Object)) < c.victimRank {
		c.suspects[c.suspectCount%len(c.suspects)] = r.Object
		c.suspectCount++
	}
}

// explores makes one request in 32 an explorer, while there is room.
func (c *lhd) explores(size units.Bytes) bool {
	if c.explorerRoom <= 0 || !c.young() || c.coin.Below(32) != 0 {
		return false
	}
	c.explorerRoom -= size
	return true
}

// retire gives back an explorer's room.
func (c *lhd) retire(item *resident.Item[lhdTag]) {
	if item.Value.explorer {
		c.explorerRoom += item.Size
	}
}

// rank returns an object's hit density per byte. It is 0 past the last age that is told apart.
func (c *lhd) rank(item *resident.Item[lhdTag]) float32 {
	age := c.ages.bin(c.now - item.Value.lastUse)
	rank := c.ages.density[age][item.Value.class%ageClasses] / float32(item.Size)
	if item.Value.explorer && age < ageBins-1 {
		rank++
	}
	return rank
}

func (c *lhd) victim() resident.Pick {
	samples := 32
	if c.young() {
		samples = 8
	}
	items, lowest := c.set.Items(), resident.Pick(math.MaxUint64)
	for range samples {
		i := c.dice.Below(len(items))
		lowest = min(lowest, resident.Scored(i, c.rank(&items[i])))
	}
	c.set.PrefetchDraws(c.dice, samples)
	for _, id := range c.suspects[:min(c.suspectCount, len(c.suspects))] {
		if i := c.set.Index(id); i >= 0 {
			lowest = min(lowest, resident.Scored(i, c.rank(&items[i])))
		}
	}
	return lowest
}

// Remove ends the object's stay without a hit, whether by eviction or by a delete.
func (c *lhd) Remove(id trace.ObjectID) {
	if item := c.set.Find(id); item != nil {
		c.ages.events[c.ages.bin(c.now-item.Value.lastUse)][item.Value.class].evictions++
		c.retire(item)
		c.set.Remove(id)
	}
}

func (c *lhd) Describe() replay.Description {
	// Each class and age has two counts and a density.
	d := metadataWith(keyBytes+numberBytes+3*flagBytes, c.set.Len(), len(c.ages.events)*ageClasses*3*numberBytes)
	if c.now < lhdPeriod {
		d.Notes = []string{"It ran on its initial ranks, as it first learns after " + units.Count(lhdPeriod) + " requests."}
	}
	return d
}
