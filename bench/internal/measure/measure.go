// Package measure times whole processes, for the benchmarks that run the built command.
package measure

import (
	"bytes"
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"time"

	"github.com/cachecost/cachecost/trace/units"
)

// Usage is what a process took.
type Usage struct {
	Wall, CPU time.Duration
	// Peak is the largest resident set, or 0 where the system does not say.
	Peak units.Bytes
}

// Process is a running command.
type Process struct {
	cmd            *exec.Cmd
	start          time.Time
	stdout, stderr bytes.Buffer
}

// Start starts cmd. It keeps the standard output unless cmd sends it elsewhere.
func Start(cmd *exec.Cmd) (*Process, error) {
	p := &Process{cmd: cmd, start: time.Now()}
	if cmd.Stderr = &p.stderr; cmd.Stdout == nil {
		cmd.Stdout = &p.stdout
	}
	return p, cmd.Start()
}

// Wait waits for the end of the process and returns what it printed.
func (p *Process) Wait() ([]byte, Usage, error) {
	err := p.cmd.Wait()
	wall := time.Since(p.start)
	if err != nil {
		lines := strings.Split(strings.TrimSpace(p.stderr.String()), "\n")
		return nil, Usage{}, fmt.Errorf("%s: %w: %s", p.cmd, err, strings.Join(lines[max(0, len(lines)-3):], "; "))
	}
	state := p.cmd.ProcessState
	return p.stdout.Bytes(), Usage{Wall: wall, CPU: state.UserTime() + state.SystemTime(), Peak: peak(state)}, nil
}

// Run is [Start], then [Process.Wait].
func Run(cmd *exec.Cmd) ([]byte, Usage, error) {
	p, err := Start(cmd)
	if err != nil {
		return nil, Usage{}, err
	}
	return p.Wait()
}

// Median returns the median of each figure over one run or more.
func Median(runs []Usage) Usage {
	return Usage{
		Wall: median(runs, func(u Usage) time.Duration { return u.Wall }),
		CPU:  median(runs, func(u Usage) time.Duration { return u.CPU }),
		Peak: median(runs, func(u Usage) units.Bytes { return u.Peak }),
	}
}

func median[T ~int64](runs []Usage, figure func(Usage) T) T {
	values := make([]T, len(runs))
	for i, run := range runs {
		values[i] = figure(run)
	}
	slices.Sort(values)
	return (values[(len(values)-1)/2] + values[len(values)/2]) / 2
}

// Seconds writes a time for a table.
func Seconds(d time.Duration) string { return fmt.Sprintf("%.2f s", d.Seconds()) }

// Memory writes a peak for a table.
func Memory(b units.Bytes) string {
	if b == 0 {
		return "unknown"
	}
	return units.Count((b+units.MiB/2)/units.MiB) + " MiB"
}
