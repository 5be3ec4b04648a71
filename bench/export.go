package bench

import (
	"cmp"
	"context"
	"fmt"

	"github.com/cachecost/cachecost/bench/internal/twin"
	"github.com/cachecost/cachecost/fit"
	"github.com/cachecost/cachecost/trace/export"
	"github.com/cachecost/cachecost/trace/generate"
	"github.com/cachecost/cachecost/trace/units"
)

// Convert writes e's trace in another format. Of e it uses Traces and Read.
func Convert(ctx context.Context, e Experiment, to export.Target) (*export.Report, error) {
	return export.Trace(ctx, e.Traces, e.Read, to)
}

// Generate writes a synthetic trace. It refuses one whose objects cannot fit in [DefaultMemory].
func Generate(ctx context.Context, w generate.Workload, to export.Target) (*export.Report, error) {
	const bytesPerProcess = 16 // Poisson gaps need no process for each object
	needed, limit := float64(w.Objects)*bytesPerProcess, DefaultMemory()
	if cmp.Or(w.Gaps.Law, generate.Exponential) != generate.Exponential && needed > float64(limit) && w.Check() == nil {
		return nil, fmt.Errorf("%s objects with %s gaps need about %s, and %s is at hand: lower --objects, or use Poisson gaps",
			units.Count(w.Objects), w.Gaps.Law, units.Bytes(needed), limit)
	}
	return export.Workload(ctx, w, to)
}

// TwinOptions says which twin [GenerateTwin] writes. The zero value is the default.
type TwinOptions struct {
	// Requests is its length: that of the fitted trace if 0.
	Requests int64
	Seed     uint64
}

// GenerateTwin writes a synthetic twin of the trace behind a model: objects of the same
// popularity and sizes, which come back after gaps of the same laws.
func GenerateTwin(ctx context.Context, m *fit.Model, o TwinOptions, to export.Target) (*export.Report, error) {
	if needed, limit := float64(m.Trace.Objects)*twin.BytesPerObject, DefaultMemory(); needed > float64(limit) {
		return nil, fmt.Errorf("a twin of %s objects needs about %s, and %s is at hand: fit a share of the keys, as with --sample 1%%",
			units.Count(m.Trace.Objects), units.Bytes(min(needed, 1<<62)), limit)
	}
	stream, err := twin.New(ctx, m, o.Requests, o.Seed)
	if err != nil {
		return nil, err
	}
	like := m.Trace
	like.Requests = cmp.Or(o.Requests, like.Requests)
	return export.Stream(ctx, stream, like, to)
}
