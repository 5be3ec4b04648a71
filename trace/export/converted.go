package export

import (
	"context"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/format"
	"github.com/cachecost/cachecost/trace/internal/scan"
	"github.com/cachecost/cachecost/trace/stored"
	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

// Trace converts the trace that [trace.Open] reads from names.
//
// arrow, parquet and csv keep every row that concerns a cache as it was logged,
// so the copy replays as the original does under any options. oracle-general
// and time-id-size keep the requests alone. For these two the trace is read to
// its end before the first row is written: up to 256 MiB of it in memory, the
// rest in a temporary file.
func Trace(ctx context.Context, names []string, o trace.Options, to Target) (*Report, error) {
	k, err := to.kind()
	if err != nil {
		return nil, err
	}
	if o.Writes = strings.ToLower(o.Writes); o.Writes == "store" || o.Writes == "invalidate" || strings.EqualFold(o.OnResize, "miss") {
		return nil, usage.Errorf("--writes store, --writes invalidate and --on-resize are rules of replay, which no file holds: give them to replay")
	}
	o.KeepRows, o.Clients, o.AllRows = true, true, !k.bare && o.Writes == ""
	reader, err := trace.Open(ctx, names, o)
	if err != nil {
		return nil, err
	}
	defer func() { _ = reader.Close() }() // whatever could make the trace wrong has come from Read
	if err := stored.Distinct(to.Path, slices.Concat(names, reader.Summary().Files)...); err != nil && to.Path != "-" {
		return nil, err
	}
	in := &input{Reader: reader, options: o}
	report, err := to.write(k, func(t *table) error {
		if k.bare {
			return in.requests(ctx, t, k)
		}
		in.everything(ctx, t)
		return nil
	})
	if err != nil {
		return nil, err
	}
	summary := reader.Summary()
	if summary.Sample != nil {
		report.Warnings = append(report.Warnings, "the file holds "+summary.Sample.String()+" of the keys and does not say so: scale absolute cache sizes to match")
	}
	report.Warnings = slices.Concat(summary.Warnings, report.Warnings)
	return report, nil
}

type input struct {
	*trace.Reader
	options trace.Options
}

func (in *input) report(t *table) {
	done, total := in.Progress()
	t.target.progress("reading", done, total)
}

// everything makes t stream the rows as they were logged.
func (in *input) everything(ctx context.Context, t *table) {
	for field := format.HasTime; field <= format.HasClient; field <<= 1 {
		if in.Has(field) {
			t.has |= field
		}
	}
	if in.options.UnitSize {
		t.has &^= format.HasSize | format.HasRange
	}
	if t.readsOnly = !in.options.AllRows; t.readsOnly {
		t.has &^= format.HasOp // --writes has made each row a read, or left it out
	}
	t.textKeys = t.target.Keys == OwnKeys
	t.source = func(visit func(*chunk) error) error {
		var c chunk
		var text []byte
		clients := map[string]int{}
		return trace.Each(ctx, in, func(b *trace.Batch) error {
			c, text = chunk{times: c.times[:0], numbers: c.numbers[:0], sizes: c.sizes[:0], rows: c.rows[:0]}, text[:0]
			for i, id := range b.Object {
				row, start := in.Row(i), len(text)
				text = append(text, row.Key...)
				row.Key, start = text[start:], len(text)
				if t.textKeys || len(row.Client) == 0 {
					text = append(text, row.Client...)
				} else {
					text = strconv.AppendInt(text, int64(numberOf(clients, row.Client)), 10)
				}
				row.Client = text[start:]
				c.times, c.sizes, c.rows = append(c.times, row.Time), append(c.sizes, row.Size), append(c.rows, row)
				c.numbers = append(c.numbers, t.target.key(uint64(id)+1))
			}
			in.report(t)
			return visit(&c)
		})
	}
}

func numberOf(numbers map[string]int, name []byte) int {
	number, known := numbers[string(name)]
	if !known {
		number = len(numbers) + 1
		numbers[string(name)] = number
	}
	return number
}

// requests reads the trace to its end, since keys can be kept only if all are numbers.
func (in *input) requests(ctx context.Context, t *table, k kind) error {
	var origin time.Duration
	var keys []uint64 // by id, while all are numbers
	numeric, partial := t.target.Keys == OwnKeys, false
	err := t.keep(ctx, tapped{in, func(b *trace.Batch) {
		if b.First == 0 {
			origin = in.Row(0).Time
		}
		for i, id := range b.Object {
			if numeric && int(id) == len(keys) {
				var key uint64
				key, numeric = scan.Canonical(in.Row(i).Key)
				keys = append(keys, key)
			}
			if !partial && in.Has(format.HasRange) {
				row := in.Row(i)
				partial = row.Range.Length > 0 && row.Range.Length < row.Size
			}
		}
		b.Retrieval, b.Cost, b.Client = b.Retrieval[:0], b.Cost[:0], b.Client[:0]
		in.report(t)
	}}, k)
	if err != nil {
		return err
	}
	if !numeric && t.target.Keys == OwnKeys {
		t.warn("%s holds only numbers as keys, so the objects are numbered from 1", k.name)
	}
	in.warnOfLoss(t, k, partial)
	t.source = t.kept(ctx, origin, in.Summary().Requests, func(id trace.ObjectID) uint64 {
		if numeric {
			return keys[id]
		}
		return t.target.key(uint64(id) + 1)
	})
	return nil
}

func (in *input) warnOfLoss(t *table, k kind, partial bool) {
	summary := in.Summary()
	var lost []string
	for _, part := range []struct {
		present bool
		name    string
	}{
		{summary.Writes+summary.Deletes > 0, "operations (writes: " + units.Count(summary.Writes) + ", deletes: " + units.Count(summary.Deletes) + ")"},
		{partial, "ranges"},
		{in.Has(format.HasRetrieval), "retrieval times"},
		{in.Has(format.HasCost), "costs"},
		{summary.Logged != nil, "logged hits"},
		{in.Has(format.HasClient), "clients"},
		{summary.OutOfOrder > 0, "times that step back, which are raised to the latest before them"},
	} {
		if part.present {
			lost = append(lost, part.name)
		}
	}
	if len(lost) > 0 {
		t.warn("%s holds only the replayed requests, and has no place for %s; .arrow, .parquet and .csv keep these", k.name, strings.Join(lost, ", "))
	}
	if !summary.Timed() {
		t.warn("%s needs a time and the trace has none: each request takes one second", k.name)
	}
}
