package ttl

import (
	"context"
	"time"

	"github.com/cachecost/cachecost/policies/internal/timed"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
)

var ttlSpec = spec.Policy{
	Name: "ttl", Family: spec.Timers, Elastic: true,
	Summary: "One timer for all objects, restarted by each request; a full cache evicts as LRU does",
	Source:  "Ferragut, Rodríguez and Paganini 2016",
	Params: []spec.Param{
		{Name: "t", Default: "60s", Doc: "the timer, or inf; a number of requests where the trace has no timestamps", Check: spec.Duration},
	},
	BytesPerObject: timed.BytesPerObject, BytesPerResident: timed.BytesPerResident,
	New: func(_ context.Context, s spec.Setup) (replay.Policy, error) {
		return newOneTimer(s, s.Args.Duration("t")), nil
	},
}

// oneTimer gives every object the same timer.
type oneTimer struct {
	timed.Cache
	timer time.Duration
}

func newOneTimer(s spec.Setup, timer time.Duration) *oneTimer {
	return &oneTimer{timed.New(s, timer), timer}
}

func (p *oneTimer) Lookup(r *replay.Request) bool { return p.Restart(r, p.timer) }

func (p *oneTimer) Admit(r *replay.Request) { p.Insert(r, p.timer) }
