package cli

import (
	"github.com/spf13/cobra"

	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

// addTraceFlags adds the flags that say how to read a trace.
func addTraceFlags(cmd *cobra.Command, o *trace.Options) {
	flags := cmd.Flags()
	flags.StringVar(&o.Format, "format", "", "the trace's format, if its bytes do not tell (see cachecost formats)")
	var names []string
	for _, f := range trace.Formats() {
		names = append(names, f.Name)
	}
	completeWith(cmd, "format", names...)
	flags.IntVar(&o.Threads, "threads", 0, "cores to use (default all)")
	flags.BoolVar(&o.Strict, "strict", false, "stop at the first malformed line")
	addFieldFlags(cmd, o)
	addRowFlags(cmd, o)
	addLimitFlags(cmd, o)
}

// addFieldFlags adds the flags that describe a log's fields.
func addFieldFlags(cmd *cobra.Command, o *trace.Options) {
	flags := cmd.Flags()
	flags.StringToStringVar(&o.Columns, "columns", nil, "`role=column` pairs, by name, position or JSON path, as in key=host+url,time=1,size=bytes")
	flags.Lookup("columns").DefValue = ""
	flags.StringSliceVar(&o.Fields, "fields", nil, "the `names` of the columns of a file without a header, such as Akamai's field list")
	flags.StringVar(&o.LogFormat, "log-format", "", "the nginx log_format of an access log")
	flags.StringVar(&o.Delimiter, "delimiter", "", "what splits the columns: a character, tab or space (default detected)")
	flags.StringVar(&o.TimeUnit, "time-unit", "", "unit of the times: s, ms, us or ns (default by name or size, else s)")
	flags.StringVar(&o.TimeFormat, "time-format", "", "spelling of dates: dmy, mdy, or as for strftime")
	flags.StringVar(&o.RetrievalUnit, "retrieval-unit", "", "unit of logged retrieval times: s, ms, us or ns")
	textFlag(cmd, &o.SizeUnit, "size-unit", "size", "", "what a logged size of 1 stands for, such as 512 or 1kB (default a byte)")
	flags.BoolVar(&o.DropQuery, "drop-query", false, "cut keys at the query")
	flags.BoolVar(&o.KeepHost, "keep-host", false, "make the host column part of the key")
	flags.BoolVar(&o.DropHost, "drop-host", false, "leave the host out of the key")
	completeWith(cmd, "time-unit", "s", "ms", "us", "ns")
	completeWith(cmd, "retrieval-unit", "s", "ms", "us", "ns")
}

// addRowFlags adds the flags that choose the rows, and say how they are replayed.
func addRowFlags(cmd *cobra.Command, o *trace.Options) {
	flags := cmd.Flags()
	flags.BoolVar(&o.Merge, "merge", false, "interleave the files by time")
	durationFlag(cmd, &o.Reorder, "reorder", "sort the rows that come up to this late, such as 1m")
	flags.StringVar(&o.From, "from", "", "start at this date, or this long after the first row")
	flags.StringVar(&o.Until, "until", "", "end before this date, or this long after the first row")
	wholeFlag(cmd, &o.Limit, "limit", "read only this many requests; 0 is no limit")
	flags.Var(&flagValue{func(text string) (err error) {
		if o.Sample, err = units.ParseShare(text); err == nil && o.Sample == 0 {
			return usage.Errorf("that keeps no key: write a share such as 1%%")
		}
		return err
	}, "share", ""}, "sample", "keep only this share of the keys, such as 1%; cache sizes are scaled to match")
	flags.Uint64Var(&o.SampleSeed, "sample-seed", 0, "pick another sample of the keys")
	flags.BoolVar(&o.UnitSize, "unit-size", false, "give every object size 1, so that cache sizes count objects")
	flags.StringVar(&o.Writes, "writes", "", "what writes and deletes do: count, invalidate, store or read (default count; read in block traces)")
	flags.StringVar(&o.Ranges, "ranges", "", "how range requests are cached: whole, or as in blocks:4MiB (default whole)")
	flags.StringVar(&o.OnResize, "on-resize", "", "what a request with a new size for its object is: hit or miss (default hit)")
	completeWith(cmd, "writes", "count", "invalidate", "store", "read")
	completeWith(cmd, "ranges", "whole", "blocks:4MiB")
	completeWith(cmd, "on-resize", "hit", "miss")
}

// addLimitFlags adds the flags that bound what an input can ask for.
func addLimitFlags(cmd *cobra.Command, o *trace.Options) {
	flags := cmd.Flags()
	textFlag(cmd, &o.MaxLine, "max-line", "size", "1MiB", "longest line")
	textFlag(cmd, &o.MaxZstdWindow, "max-zstd-window", "size", "2GiB", "largest window of a zstd stream")
	textFlag(cmd, &o.MaxXzDictionary, "max-xz-dictionary", "size", "256MiB", "largest dictionary of an xz stream")
	flags.Int64Var(&o.MaxObjects, "max-objects", 0, "most objects in a trace (default 4294967295)")
	flags.Int64Var(&o.MaxRepeat, "max-repeat", 0, "most requests that one row stands for (default 10000000)")
	flags.Int64Var(&o.MaxBlocks, "max-blocks", 0, "most blocks that one row touches (default 10000000)")
}
