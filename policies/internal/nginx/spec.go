// Package nginx models the proxy cache of nginx.
package nginx

import (
	"context"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace/units"
)

// Specs returns the policy's entry for the registry.
func Specs() []spec.Policy {
	return []spec.Policy{{
		Name: "nginx", Family: spec.Timers, Elastic: true,
		Summary: "nginx's proxy cache: LRU over file-system blocks, with inactive, min_uses and keys_zone",
		Source:  "the documentation and source of nginx 1.22 to 1.31",
		Params: []spec.Param{
			{Name: "inactive", Default: "10m", Doc: "an entry that nobody asks for this long is removed; whole seconds, or inf", Check: wholeSeconds},
			{Name: "min_uses", Default: "1", Doc: "the request on which an object is stored", Check: spec.Integer(1, mostUses)},
			{Name: "keys_zone", Doc: "shared memory for keys, such as 10m; without it there is always enough", Check: sizeWithin(16*units.KiB, units.TiB)},
			{Name: "block", Default: "4KiB", Doc: "the file system's block; not used at unit size", Check: sizeWithin(1, units.GiB)},
			{Name: "header", Default: "640", Doc: "bytes before the body in each file: 343 of nginx's, the key and the response headers", Check: sizeWithin(0, units.MiB)},
			{Name: "manager_files", Default: "100", Doc: "the most entries that the manager removes before it pauses", Check: spec.Integer(1, math.MaxInt32)},
			{Name: "manager_sleep", Default: "50ms", Doc: "that pause", Check: spec.Duration},
		},
		BytesPerObject: 32, BytesPerResident: 16,
		New: func(_ context.Context, s spec.Setup) (replay.Policy, error) { return newCache(s), nil },
	}}
}

// mostUses is what nginx's counter of ten bits holds.
const mostUses = 1023

func wholeSeconds(value string) error {
	d, err := units.ParseDuration(value)
	if err == nil && d != units.Forever && d%time.Second != 0 {
		return fmt.Errorf("nginx counts whole seconds: write one such as 30s or 10m")
	}
	return err
}

// parseSize reads a size as cachecost writes it, or as nginx does: 512k, 10m, 1g.
func parseSize(value string) (units.Bytes, error) {
	if strings.LastIndexAny(value, "kKmMgG") == len(value)-1 {
		value += "iB"
	}
	return units.ParseBytes(value)
}

func sizeWithin(lo, hi units.Bytes) func(string) error {
	return func(value string) error {
		if size, err := parseSize(value); err != nil || size < lo || size > hi {
			return fmt.Errorf("write a size from %d to %d bytes", int64(lo), int64(hi))
		}
		return nil
	}
}

func sizeArg(args spec.Args, name string) units.Bytes {
	size, _ := parseSize(args.Text(name)) // the parameter's Check has passed
	return size
}

// keysIn returns how many keys fit in a zone on a 64-bit machine with 4 KiB
// pages. A key takes 128 bytes. Each page has a descriptor, the allocator's
// tables and the zone's name take about a page each, and the queue's head one slot.
func keysIn(zone units.Bytes) int {
	const page, descriptor, tables, slot = 4096, 24, 704, 128
	pages := (zone - tables) / (page + descriptor)
	return int((pages-1)*(page/slot) - 1)
}
