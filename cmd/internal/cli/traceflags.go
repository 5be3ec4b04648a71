package cli

import (
	"github.com/spf13/cobra"

	"github.com/cachecost/cachecost/trace"
)

// addTraceFlags adds the flags that say how to read a trace.
func addTraceFlags(cmd *cobra.Command, o *trace.Options) {
	flags := cmd.Flags()
	flags.StringVar(&o.Format, "format", "", "the trace's format, if its bytes do not tell")
	flags.BoolVar(&o.UnitSize, "unit-size", false, "give every object size 1")
	flags.IntVar(&o.Threads, "threads", 0, "cores to use (default all)")
}
