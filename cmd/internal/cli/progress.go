package cli

import (
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/cachecost/cachecost/bench"
)

// showProgress draws a bar on standard error if that is a terminal; otherwise
// report is nil. Call finish before printing anything.
func showProgress(cmd *cobra.Command) (report func(bench.Progress), finish func()) {
	terminal, ok := cmd.ErrOrStderr().(*os.File)
	if !ok || !term.IsTerminal(int(terminal.Fd())) {
		return nil, func() {}
	}
	// A bar that cannot be drawn is no reason to stop, so its errors are dropped.
	var bar *progressbar.ProgressBar
	var stage string
	finish = func() {
		if bar != nil {
			_ = bar.Finish()
			bar = nil
		}
	}
	return func(p bench.Progress) {
		if bar == nil || p.Stage != stage {
			finish()
			total := p.Total + 1 // only finish ends the bar
			if p.Total == 0 {
				total = -1 // a spinner
			}
			stage, bar = p.Stage, progressbar.NewOptions64(total,
				progressbar.OptionSetWriter(terminal), progressbar.OptionSetDescription(p.Stage),
				progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionClearOnFinish(),
				progressbar.OptionSetSpinnerChangeInterval(0))
		}
		_ = bar.Set64(p.Done)
	}, finish
}
