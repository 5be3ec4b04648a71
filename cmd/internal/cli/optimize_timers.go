package cli

import (
	"github.com/spf13/cobra"

	"github.com/cachecost/cachecost/bench"
)

func addTimerFlags(*cobra.Command, *bench.TimerOptions) {}
