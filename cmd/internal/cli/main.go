package cli

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/stored"
	"github.com/cachecost/cachecost/trace/usage"
)

// Exit codes.
const (
	exitFailure     = 1
	exitUsage       = 2
	exitInterrupted = 130
)

// PromptStop is the grace for a command that has nobody to take leave of.
const PromptStop = 200 * time.Millisecond

// Main runs root as the process, and exits. On Ctrl-C the command's context
// ends; after grace, or a second signal, the process exits whatever it is doing.
func Main(root *cobra.Command, grace time.Duration) {
	ctx, cancel := context.WithCancel(context.Background())
	signals := make(chan os.Signal, 2)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	if !signal.Ignored(syscall.SIGHUP) { // as it is under nohup
		signal.Notify(signals, syscall.SIGHUP)
	}
	done := make(chan int, 1)
	go func() { done <- execute(ctx, root, os.Stdout, os.Stderr) }()
	var code int
	select {
	case code = <-done:
	case <-signals:
		cancel()
		select {
		case <-done:
		case <-signals:
		case <-time.After(grace):
		}
		code = exitInterrupted
		say(os.Stderr, "\n"+root.Name()+": interrupted")
	}
	cancel()
	stored.Abandon()
	os.Exit(code)
}

// execute runs root and returns the exit code.
func execute(ctx context.Context, root *cobra.Command, stdout, stderr io.Writer) int {
	root.SilenceErrors, root.SilenceUsage = true, true
	root.SetOut(resultWriter{stdout})
	root.SetErr(stderr)
	// Whatever cobra refuses before a command starts is wrong usage.
	started := false
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error {
		if err := cmd.ValidateRequiredFlags(); err != nil {
			return err
		}
		err := cmd.ValidateFlagGroups()
		started = err == nil
		return err
	}
	cmd, err := root.ExecuteContextC(ctx)
	switch {
	case err == nil:
		return 0
	case ctx.Err() != nil:
		return exitInterrupted
	}
	say(stderr, root.Name()+": "+strings.TrimSpace(err.Error()))
	if !started {
		say(stderr, "See '"+cmd.CommandPath()+" --help'.")
	}
	if !started || usage.Is(err) {
		return exitUsage
	}
	return exitFailure
}

// say prints a message, which may quote a log, on standard error.
func say(stderr io.Writer, message string) {
	for line := range strings.SplitSeq(strings.ReplaceAll(message, "\t", "  "), "\n") {
		_, _ = fmt.Fprintln(stderr, trace.Printable(line)) // there is nowhere left to report a failure
	}
}

// warn prints warnings on standard error.
func warn(cmd *cobra.Command, warnings []string) {
	for _, warning := range warnings {
		say(cmd.ErrOrStderr(), "warning: "+trace.Printable(warning))
	}
}

// resultWriter explains a failure to write to standard output.
type resultWriter struct{ io.Writer }

func (w resultWriter) Write(p []byte) (int, error) {
	n, err := w.Writer.Write(p)
	if err != nil {
		err = fmt.Errorf("cannot write the results: %w; check where standard output leads, and that it has room", err)
	}
	return n, err
}
