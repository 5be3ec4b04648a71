package main

import (
	"fmt"
	"math"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/cachecost/cachecost/bench/internal/measure"
	"github.com/cachecost/cachecost/trace/units"
)

func (b *bench) markdown(outcomes []outcome) string {
	var out strings.Builder
	fmt.Fprintf(&out, "%s Zipf 0.8 requests over %s objects, sizes `%s`, cache 10%% of the footprint.\n",
		units.Count(b.requests), units.Count(b.objects), objectSizes)
	if in, used := b.inputs[realFile]; used {
		fmt.Fprintf(&out, "The real trace is %s as oracleGeneral: %s requests, %s objects.\n",
			filepath.Base(b.realTrace), units.Count(in.Requests), units.Count(in.Objects))
	}
	fmt.Fprintf(&out, "Whole process, medians of %d paired runs on %d cores, %s/%s. The floor only reads and decompresses the file.\n\n",
		b.runs, runtime.NumCPU(), runtime.GOOS, runtime.GOARCH)
	out.WriteString("| Work | cachecost | cachesim | Times as fast | Floor | CPU time, ours / theirs | Peak memory, ours / theirs | Miss ratio |\n")
	out.WriteString("|---|--:|--:|--:|--:|--:|--:|---|\n")
	var shared []float64
	for _, o := range outcomes {
		if o.failed {
			fmt.Fprintf(&out, "| %s | | | | | | | **failed** |\n", o.title)
			continue
		}
		times := o.theirUse.Wall.Seconds() / o.ourUse.Wall.Seconds()
		if o.shared {
			shared = append(shared, times)
		}
		fmt.Fprintf(&out, "| %s | %s | %s | %.1f | %s | %s / %s | %s / %s | %s |\n", o.title,
			measure.Seconds(o.ourUse.Wall), measure.Seconds(o.theirUse.Wall), math.Floor(10*times)/10, measure.Seconds(b.inputs[o.file].floor),
			measure.Seconds(o.ourUse.CPU), measure.Seconds(o.theirUse.CPU),
			measure.Memory(o.ourUse.Peak), measure.Memory(o.theirUse.Peak), o.agreement())
	}
	if len(shared) > 1 {
		fmt.Fprintf(&out, "\nOver the %d other shared policies: at least %.2f times as fast, mean %.2f, geometric mean %.2f.\n",
			len(shared), slices.Min(shared), stat.Mean(shared, nil), stat.GeometricMean(shared, nil))
	}
	return out.String()
}

func (o outcome) agreement() string {
	switch lanes := len(o.ours) * len(o.percents); {
	case o.unlike:
		return fmt.Sprintf("%.4f / %.4f, not compared", o.ourRatio, o.theirRatio)
	case o.tolerance > 0:
		return fmt.Sprintf("%.4f / %.4f, within %g", o.ourRatio, o.theirRatio, o.tolerance)
	case lanes > 1:
		return fmt.Sprintf("all %d equal", lanes)
	}
	return fmt.Sprintf("%.4f, equal", o.theirRatio)
}
