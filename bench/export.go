package bench

import (
	"context"

	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/export"
	"github.com/cachecost/cachecost/trace/generate"
)

// Generate writes a synthetic trace, as [export.Workload] does. progress may be nil.
func Generate(ctx context.Context, w generate.Workload, to export.Target, progress func(Progress)) (*export.Report, error) {
	return export.Workload(ctx, w, reportingTarget(to, progress))
}

// Convert writes a trace in another format, as [export.Trace] does. progress may be nil.
func Convert(ctx context.Context, traces []string, read trace.Options, to export.Target, progress func(Progress)) (*export.Report, error) {
	return export.Trace(ctx, traces, read, reportingTarget(to, progress))
}

func reportingTarget(to export.Target, progress func(Progress)) export.Target {
	if progress != nil {
		to.Progress = func(stage string, done, total int64) { progress(Progress{stage, done, total}) }
	}
	return to
}
