// Command fidelity checks advise's predictions against a real nginx. For each
// trace and size it starts nginx on loopback with the emitted snippet, sends
// the trace through it, and reads nginx's access log back.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"math"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/cachecost/cachecost/reports"
	"github.com/cachecost/cachecost/trace/units"
)

// tolerance is the most, in points of hit ratio, by which a prediction may be off.
const tolerance = 1.0

func main() {
	nginx := flag.String("nginx", "nginx", "the nginx program")
	sizes := flag.String("sizes", "10%,40%", "cache sizes, each rounded up to a whole MiB")
	longest := flag.Duration("longest", 8*time.Minute, "a longer trace is sped up to take this long")
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx, *nginx, flag.Args(), strings.Split(*sizes, ","), *longest)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "fidelity:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, nginx string, traces, sizes []string, longest time.Duration) error {
	if len(traces) == 0 {
		return errors.New(`name traces with times and sizes: make fidelity TRACES="a.log b.tr"`)
	}
	nginx, err := findNginx(nginx)
	if err != nil {
		return fmt.Errorf("%w: install nginx, or name it with -nginx", err)
	}
	var checks []*check
	for _, path := range traces {
		more, err := plan(ctx, path, sizes, []string{"", "min_uses=2:inactive=20s"}, longest)
		if err != nil {
			return err
		}
		checks = append(checks, more...)
	}
	fmt.Fprintf(os.Stderr, "sending %d traces through %d copies of %s, for up to %s\n", len(traces), len(checks), nginx, longest)
	if err := runAll(ctx, nginx, checks); err != nil {
		return err
	}
	return report(os.Stdout, checks)
}

// findNginx also looks where Debian puts it, which is not on an ordinary user's PATH.
func findNginx(name string) (string, error) {
	if path, err := exec.LookPath(name); err == nil || name != "nginx" {
		return path, err
	}
	return exec.LookPath("/usr/sbin/nginx")
}

// report prints the table, and fails if any prediction is off by more than the tolerance.
func report(w io.Writer, checks []*check) error {
	t := reports.Table{Columns: []reports.Column{{Name: "Trace"}, {Name: "Settings"}}}
	for _, name := range []string{"max_size", "Predicted hits", "nginx", "Difference", "Replay of nginx's log", "Plain LRU", "Worst lag"} {
		t.Columns = append(t.Columns, reports.Column{Name: name, Numeric: true})
	}
	worst := 0.0
	for _, c := range checks {
		points := func(hits float64) string { return fmt.Sprintf("%.2f%%", hits) }
		settings := c.advice.Nginx.Policy
		if c.settings == "" {
			settings += " (advised)"
		}
		t.Rows = append(t.Rows, []string{
			filepath.Base(c.path), settings, fmt.Sprintf("%dm", c.size/units.MiB), points(c.predicted), points(c.real),
			fmt.Sprintf("%+.2f", c.real-c.predicted), points(c.fromLog), points(c.lru), units.FormatSeconds(c.lag.Seconds()),
		})
		worst = max(worst, math.Abs(c.real-c.predicted))
	}
	t.Notes = []string{"Each access log, read back, held exactly the requests, objects and misses that the client saw."}
	if err := reports.WriteTables(w, reports.Markdown, t); err != nil {
		return err
	}
	if worst > tolerance {
		return fmt.Errorf("a prediction is off by %.2f points, more than %g: if the lag is over a second, try again on a quieter machine", worst, tolerance)
	}
	return nil
}
