package classic_test

import (
	"cmp"
	"slices"

	"github.com/cachecost/cachecost/policies/internal/resident"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
)

// This file has each exact policy in its plainest form: slices from oldest to
// newest, searched and summed at every step.

type object struct {
	id    trace.ObjectID
	size  units.Bytes
	count int
	key   float64
}

type queue []*object

func (q *queue) find(id trace.ObjectID) int {
	return slices.IndexFunc(*q, func(o *object) bool { return o.id == id })
}

func (q *queue) bytes() (sum units.Bytes) {
	for _, o := range *q {
		sum += o.size
	}
	return sum
}

func (q *queue) push(o *object) { *q = append(*q, o) }

func (q *queue) pop() *object { return q.take((*q)[0].id) }

// take removes and returns id, or returns nil.
func (q *queue) take(id trace.ObjectID) *object {
	i := q.find(id)
	if i < 0 {
		return nil
	}
	o := (*q)[i]
	*q = slices.Delete(*q, i, i+1)
	return o
}

func (q *queue) pushWithin(limit units.Bytes, o *object) {
	if o.size <= limit {
		for q.push(o); q.bytes() > limit; {
			q.pop()
		}
	}
}

// plain is a policy whose cached objects are in some queues.
type plain struct {
	cached []*queue
	hit    func(in *queue, o *object)
	admit  func(o *object)
	// leaving, if not nil, is told of a removal before it happens, and left after.
	leaving func(id trace.ObjectID)
	left    func()
}

func (p *plain) find(id trace.ObjectID) (*queue, *object) {
	for _, q := range p.cached {
		if i := q.find(id); i >= 0 {
			return q, (*q)[i]
		}
	}
	return nil, nil
}

func (p *plain) used() (sum units.Bytes) {
	for _, q := range p.cached {
		sum += q.bytes()
	}
	return sum
}

func (p *plain) remove(id trace.ObjectID) {
	if q, _ := p.find(id); q != nil {
		if p.leaving != nil {
			p.leaving(id)
		}
		if q.take(id); p.left != nil {
			p.left()
		}
	}
}

// oneQueue is a policy that appends newcomers to one queue, after repeating evict.
func oneQueue(c units.Bytes, hit func(*queue, *object), evict func(*queue)) *plain {
	q := new(queue)
	return &plain{cached: []*queue{q}, hit: hit, admit: func(o *object) {
		if o.size <= c {
			for q.bytes()+o.size > c {
				evict(q)
			}
			q.push(o)
		}
	}}
}

func toNewest(q *queue, o *object) { q.push(q.take(o.id)) }

func plainFIFO(c units.Bytes) *plain {
	return oneQueue(c, func(*queue, *object) {}, func(q *queue) { q.pop() })
}

func plainLRU(c units.Bytes) *plain { return oneQueue(c, toNewest, func(q *queue) { q.pop() }) }

func countUpTo(most int) func(*queue, *object) {
	return func(_ *queue, o *object) { o.count = min(o.count+1, most) }
}

func reinsertOrEvict(q *queue) {
	for o := q.pop(); o.count > 0; o = q.pop() {
		o.count--
		q.push(o)
	}
}

func plainClock(most int) func(units.Bytes) *plain {
	return func(c units.Bytes) *plain { return oneQueue(c, countUpTo(most), reinsertOrEvict) }
}

func plainSieve(c units.Bytes) (p *plain) {
	var hand *object
	p = oneQueue(c, countUpTo(1), func(q *queue) {
		i := max(slices.Index(*q, hand), 0)
		for ; (*q)[i].count > 0; i = (i + 1) % len(*q) {
			(*q)[i].count = 0
		}
		hand = (*q)[i]
		p.remove(hand.id)
	})
	p.leaving = func(id trace.ObjectID) {
		if q := p.cached[0]; hand != nil && hand.id == id {
			if hand = nil; q.find(id)+1 < len(*q) {
				hand = (*q)[q.find(id)+1]
			}
		}
	}
	return p
}

func plainS3FIFO(smallRatio, ghostRatio float64, threshold int) func(units.Bytes) *plain {
	return func(c units.Bytes) *plain {
		var small, main, ghost queue
		k, g := units.Bytes(float64(c)*smallRatio), units.Bytes(float64(c)*ghostRatio)
		evictSmall := func() {
			for len(small) > 0 {
				o := small.pop()
				if o.count < threshold {
					ghost.pushWithin(g, o)
					return
				}
				o.count = 0
				main.push(o)
			}
		}
		return &plain{cached: []*queue{&small, &main}, hit: countUpTo(3), admit: func(o *object) {
			returning := ghost.take(o.id) != nil
			if o.size > k {
				return
			}
			for small.bytes()+main.bytes()+o.size > c {
				if main.bytes() > c-k || len(small) == 0 {
					reinsertOrEvict(&main)
				} else {
					evictSmall()
				}
			}
			if returning {
				main.push(o)
			} else if o.size < k {
				small.push(o)
			}
		}}
	}
}

func plainSLRU(weights ...units.Bytes) func(units.Bytes) *plain {
	return func(c units.Bytes) *plain {
		p := new(plain)
		var sum units.Bytes
		for _, weight := range weights {
			p.cached, sum = append(p.cached, new(queue)), sum+weight
		}
		quota := func(i int) units.Bytes { return c * weights[i] / sum }
		var settle func(i int)
		settle = func(i int) {
			for p.cached[i].bytes() > quota(i) {
				if o := p.cached[i].pop(); i > 0 {
					p.cached[i-1].push(o)
					settle(i - 1)
				}
			}
		}
		p.hit = func(q *queue, o *object) {
			if i := slices.Index(p.cached, q) + 1; i == len(weights) {
				toNewest(q, o)
			} else {
				p.cached[i].push(q.take(o.id))
				settle(i)
			}
		}
		p.admit = func(o *object) {
			if o.size > quota(0) {
				return
			}
			for p.used()+o.size > c {
				p.cached[slices.IndexFunc(p.cached, func(q *queue) bool { return len(*q) > 0 })].pop()
			}
			i := slices.IndexFunc(p.cached, func(q *queue) bool { return q.bytes()+o.size <= quota(slices.Index(p.cached, q)) })
			p.cached[max(i, 0)].push(o)
		}
		return p
	}
}

func plainARC(c units.Bytes) *plain {
	var t1, t2, b1, b2 queue
	p := 0.0
	replace := func(inB2 bool) {
		if size := float64(t1.bytes()); len(t2) == 0 || len(t1) > 0 && (size > p || size == p && inB2) {
			b1.push(t1.pop())
		} else {
			b2.push(t2.pop())
		}
	}
	evict := func(size units.Bytes) {
		switch crowded := t1.bytes()+b1.bytes()+size > c; {
		case crowded && len(b1) == 0:
			t1.pop()
			return
		case crowded:
			b1.pop()
		case t1.bytes()+t2.bytes()+b1.bytes()+b2.bytes() >= 2*c && len(b2) > 0:
			b2.pop()
		}
		replace(false)
	}
	return &plain{cached: []*queue{&t1, &t2}, hit: func(q *queue, o *object) { t2.push(q.take(o.id)) }, admit: func(o *object) {
		size1, size2 := float64(b1.bytes()), float64(b2.bytes())
		inB1, inB2, into := b1.take(o.id) != nil, b2.take(o.id) != nil, &t2
		switch {
		case inB1:
			p = min(p+max(size2/size1, 1), float64(c))
		case inB2:
			p = max(p-max(size1/size2, 1), 0)
		default:
			into = &t1
		}
		if o.size > c {
			return
		}
		for t1.bytes()+t2.bytes()+o.size > c {
			if inB1 || inB2 {
				replace(inB2)
			} else {
				evict(o.size)
			}
		}
		into.push(o)
	}}
}

func plain2Q(inRatio, outRatio float64) func(units.Bytes) *plain {
	return func(c units.Bytes) *plain {
		var in, main, out queue
		k := units.Bytes(float64(c) * inRatio)
		hit := func(q *queue, o *object) {
			if q == &main {
				toNewest(q, o)
			}
		}
		return &plain{cached: []*queue{&in, &main}, hit: hit, admit: func(o *object) {
			returning := out.take(o.id) != nil
			if o.size > k {
				return
			}
			for in.bytes()+main.bytes()+o.size > c {
				if in.bytes() > k || len(main) == 0 {
					out.pushWithin(units.Bytes(float64(c)*outRatio), in.pop())
				} else {
					main.pop()
				}
			}
			if returning {
				main.pushWithin(c-k, o)
			} else {
				in.push(o)
			}
		}}
	}
}

// plainByKey keeps its queue in order of last request, so the first lowest key is the victim.
func plainByKey(key func(l, f, size float64) float64) func(units.Bytes) *plain {
	return func(c units.Bytes) *plain {
		l := 0.0
		hit := func(q *queue, o *object) {
			o.count++
			o.key = key(l, float64(o.count), float64(o.size))
			toNewest(q, o)
		}
		p := oneQueue(c, hit, func(q *queue) {
			l = q.take(slices.MinFunc(*q, func(a, b *object) int { return cmp.Compare(a.key, b.key) }).id).key
		})
		insert := p.admit
		p.admit = func(o *object) {
			if insert(o); o.size <= c {
				hit(p.cached[0], o)
			}
		}
		return p
	}
}

func plainLIRS(c units.Bytes) *plain {
	var lir, q, s queue
	h := max(1, c/100)
	prune := func() {
		for len(s) > 0 && lir.find(s[0].id) < 0 {
			s.pop()
		}
	}
	place := func(o *object) {
		wasInS := s.take(o.id) != nil
		switch s.push(o); {
		case lir.bytes() < c-h:
			lir.push(o)
		case wasInS:
			lir.push(o)
			q.push(lir.take(s.pop().id))
		default:
			q.push(o)
		}
		prune()
	}
	return &plain{cached: []*queue{&lir, &q}, left: prune,
		hit: func(in *queue, o *object) { place(in.take(o.id)) },
		admit: func(o *object) {
			if lir.bytes() == c-h && q.bytes() == h {
				q.pop()
			}
			place(o)
		}}
}

// plainRandom draws as seed 0 does, and fills a gap with the last object.
func plainRandom(c units.Bytes) *plain {
	dice := resident.NewDice(0)
	toEnd := func(q queue, i int) *object {
		q[i], q[len(q)-1] = q[len(q)-1], q[i]
		return q[len(q)-1]
	}
	p := oneQueue(c, func(*queue, *object) {}, func(q *queue) { q.take(toEnd(*q, dice.Below(len(*q))).id) })
	p.leaving = func(id trace.ObjectID) { toEnd(*p.cached[0], p.cached[0].find(id)) }
	return p
}
