package main

import (
	"bytes"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/cachecost/cachecost/replay/advice"
	"github.com/cachecost/cachecost/trace/tracetest"
	"github.com/cachecost/cachecost/trace/units"
)

// The requests come in three bursts, clear of the manager's rounds at 10 s and
// 20 s, so that no hit depends on how busy the machine is.
func TestARealNginxHitsAsPredicted(t *testing.T) {
	nginx, err := findNginx("nginx")
	if err != nil {
		tracetest.Missing(t, "nginx")
	}
	if testing.Short() || runtime.GOOS == "windows" {
		t.Skip("it waits for two rounds of nginx's manager, and ends it with a signal")
	}
	const each = 400
	whole := tracetest.Zipf(1, 3*each, 600, 0.7, func(rank int) units.Bytes { return units.Bytes(200 + rank*7919%12000) })
	var text bytes.Buffer
	for i, id := range whole.Object {
		fmt.Fprintf(&text, "%.3f %d %d\n", 11.5*float64(i/each)+float64(i%each)/1000, id, whole.Size[i])
	}
	// The name reaches the snippet's comments.
	path := filepath.Join(t.TempDir(), "=a\"b\x1b[2J\nproxy_cache off; }.tr")
	if err := os.WriteFile(path, text.Bytes(), 0o600); err != nil {
		t.Fatal(err)
	}
	checks, err := plan(t.Context(), path, []string{"1MiB"}, []string{"", "min_uses=2:inactive=1h", "inactive=1h", "inactive=1h:keys_zone=32KiB"}, time.Minute)
	if err != nil {
		t.Fatal(err)
	}
	if err := runAll(t.Context(), nginx, checks); err != nil {
		t.Fatal(err)
	}
	var table strings.Builder
	if err := report(&table, checks); err != nil {
		t.Error(err)
	}
	t.Log("\n" + table.String())
	for _, c := range checks {
		if math.Abs(c.real-c.fromLog) > tolerance {
			t.Errorf("%s: the replay of the log is off", c.advice.Nginx.Policy)
		}
		if c.settings != "" && math.Abs(c.real-c.lru) <= tolerance {
			t.Errorf("%s: plain LRU would have passed too, so this trace tests nothing", c.settings)
		}
	}
}

func TestAPoorPredictionFails(t *testing.T) {
	if report(new(strings.Builder), []*check{{advice: new(advice.Advice), predicted: 50, real: 48.9}}) == nil {
		t.Error("a difference of 1.1 points passed")
	}
}
