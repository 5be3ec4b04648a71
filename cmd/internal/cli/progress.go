package cli

import (
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
	"golang.org/x/term"
)

// showProgress draws a bar on standard error if that is a terminal; otherwise
// report is nil. Call finish before printing anything.
func showProgress(cmd *cobra.Command) (report func(stage string, done, total int64), finish func()) {
	terminal, ok := cmd.ErrOrStderr().(*os.File)
	if !ok || !term.IsTerminal(int(terminal.Fd())) {
		return nil, func() {}
	}
	// A bar that cannot be drawn is no reason to stop, so its errors are dropped.
	var bar *progressbar.ProgressBar
	var shown string
	finish = func() {
		if bar != nil {
			_ = bar.Finish()
			bar = nil
		}
	}
	return func(stage string, done, total int64) {
		if bar == nil || stage != shown {
			finish()
			length := total + 1 // only finish ends the bar
			if total == 0 {
				length = -1 // a spinner
			}
			shown, bar = stage, progressbar.NewOptions64(length,
				progressbar.OptionSetWriter(terminal), progressbar.OptionSetDescription(stage),
				progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionClearOnFinish(),
				progressbar.OptionSetSpinnerChangeInterval(0))
		}
		_ = bar.Set64(done)
	}, finish
}
