package trace

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/cachecost/cachecost/trace/format"
	"github.com/cachecost/cachecost/trace/internal/formats"
	"github.com/cachecost/cachecost/trace/internal/rows"
	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

// tally is what a [Reader] has counted so far.
type tally struct {
	lines, rows, requests, writes, deletes int64
	blockWrites                            bool
	// beforeSample and afterSample count the requests on both sides of --sample.
	beforeSample, afterSample int64
	// beforeSplit and afterSplit do so for --ranges.
	beforeSplit, afterSplit int64
	// bytes sums the requests, and allBytes every row.
	bytes, allBytes units.Bytes

	skipped, malformed int64
	reasons            map[format.Skip]int64
	firstMalformed     string
	swallowing         int64
	firstSwallowing    string

	// origin is the first row's time, and now the clock: both as logged.
	origin, now time.Duration
	// The rest of the times are those of requests.
	earliest, latest, previous time.Duration
	outOfOrder                 int64
	mostLate                   uint64

	partial    int64
	rangeBytes units.Bytes
	logged     Logged
}

// countDrops counts the lines that gave no row, and fails if they call for it.
func (r *Reader) countDrops(b *rows.Block) error {
	const mostReasons, hopeless = 64, 100_000
	t := &r.tally
	t.lines += b.Lines
	for _, drop := range b.Drops {
		if reason, ok := drop.Err.(format.Skip); ok { //nolint:errorlint // never wrapped, and this is once a line
			if t.reasons == nil {
				t.reasons = map[format.Skip]int64{}
			} else if len(t.reasons) >= mostReasons && t.reasons[reason] == 0 {
				reason = "other reasons"
			}
			t.reasons[reason]++
			t.skipped++
			continue
		}
		if errors.Is(drop.Err, rows.ErrSwallowed) {
			if t.lines, t.swallowing = t.lines-1, t.swallowing+1; t.swallowing == 1 {
				t.firstSwallowing = drop.Where()
			}
			continue
		}
		if usage.Is(drop.Err) {
			return fmt.Errorf("%s: %w", drop.Where(), drop.Err)
		}
		if t.malformed++; t.malformed == 1 {
			t.firstMalformed = drop.Where() + ": " + Printable(drop.Err.Error())
		}
		if r.rules.Strict {
			return fmt.Errorf("%s: mend the line, or leave out --strict to skip it", t.firstMalformed)
		}
	}
	if t.malformed > hopeless && t.malformed > t.lines/2 {
		return r.tooManyMalformed()
	}
	return nil
}

func (r *Reader) tooManyMalformed() error {
	return fmt.Errorf("%s of %s lines are malformed as %s, first %s: mend them, or set --format or --columns",
		units.Count(r.tally.malformed), units.Count(r.tally.lines), r.files[0].Format, r.tally.firstMalformed)
}

// count adds a batch to the tally, and gives it its final times and sizes.
func (r *Reader) count(b *rows.Block, out *Batch) error {
	t := &r.tally
	t.countRanges(b.Range, out)
	if r.rules.UnitSize {
		for i := range out.Size {
			out.Size[i] = 1
		}
	}
	if t.rows == 0 {
		t.origin, t.now = out.Time[0], out.Time[0]
	}
	t.rows += int64(out.Len())
	if !t.countSizes(out) {
		return fmt.Errorf("%s: the sizes add up past 64 bits (9.2 EB) by request %s: check the size column, or use --unit-size",
			r.name(), units.Count(t.requests+int64(out.Len())))
	}
	t.countOutcomes(b.Outcome, out)
	if len(out.Op) > 0 || !t.countOrderedTimes(out.Time) {
		t.countTimes(out)
	}
	if t.now-min(t.origin, t.earliest) < 0 {
		return fmt.Errorf("%s: its times span more than 292 years: check the time column, and --time-unit", r.name())
	}
	return nil
}

// countSizes reports whether the sums still fit.
func (t *tally) countSizes(out *Batch) bool {
	var changes, signs units.Bytes
	for i, op := range out.Op {
		if !op.IsRequest() {
			out.Size[i] = max(out.Size[i], 1)
			changes += out.Size[i]
		}
	}
	sum := t.allBytes
	for _, size := range out.Size {
		sum += size
		signs |= sum
	}
	t.bytes, t.allBytes = t.bytes+sum-t.allBytes-changes, sum
	return signs >= 0
}

// countOrderedTimes is the fast path of countTimes, for requests that come in order.
func (t *tally) countOrderedTimes(times []time.Duration) bool {
	if t.requests == 0 || t.previous != t.now || times[0] < t.now {
		return false
	}
	origin, last := t.origin, times[0]
	for i, at := range times {
		if at < last {
			for j := range times[:i] {
				times[j] += origin
			}
			return false
		}
		times[i], last = at-origin, at
	}
	t.now, t.latest, t.previous = last, last, last
	t.requests += int64(len(times))
	return true
}

// countTimes puts the batch on a clock that starts at 0 and never falls.
func (t *tally) countTimes(out *Batch) {
	for i, at := range out.Time {
		t.now = max(t.now, at)
		if out.Time[i] = t.now - t.origin; !out.OpAt(i).IsRequest() {
			continue
		}
		if t.requests++; t.requests == 1 {
			t.earliest, t.latest, t.previous = at, at, at
		}
		if at < t.previous {
			t.outOfOrder++
			t.mostLate = max(t.mostLate, uint64(t.latest-at))
		}
		t.earliest, t.latest, t.previous = min(t.earliest, at), max(t.latest, at), at
	}
}

func (t *tally) countRanges(ranges []format.Range, out *Batch) {
	for i, part := range ranges {
		if !out.OpAt(i).IsRequest() {
			continue
		}
		asked := cmp.Or(part.Length, out.Size[i])
		if t.rangeBytes += min(asked, units.MaxBytes-t.rangeBytes); asked < out.Size[i] {
			t.partial++
		}
	}
}

func (t *tally) countOutcomes(outcomes []format.Outcome, out *Batch) {
	for i, outcome := range outcomes {
		if outcome == format.Unlogged || !out.OpAt(i).IsRequest() {
			continue
		}
		t.logged.Requests, t.logged.Bytes = t.logged.Requests+1, t.logged.Bytes+out.Size[i]
		if outcome == format.Miss {
			t.logged.Misses, t.logged.MissedBytes = t.logged.Misses+1, t.logged.MissedBytes+out.Size[i]
		}
	}
}

// finish returns io.EOF if what was read can stand for the trace.
func (r *Reader) finish() error {
	t := &r.tally
	switch {
	case t.malformed > 10 && t.malformed*100 > t.lines, t.malformed > 0 && t.malformed == t.lines:
		return r.tooManyMalformed()
	case t.requests > 0:
		return io.EOF
	case r.rules.from != nil || r.rules.until != nil || r.sampled():
		return fmt.Errorf("%s: no request is left to replay: widen --from, --until or --sample", r.name())
	case t.lines == 0:
		return fmt.Errorf("%s: it has no rows: name a trace with requests in it", r.name())
	}
	return fmt.Errorf("%s: no request to replay as %s (%d writes, %d deletes, %d malformed, %d skipped%s): check --format, --columns and --writes",
		r.name(), r.files[0].Format, t.writes, t.deletes, t.malformed, t.skipped, t.skipReasons())
}

// skipReasons lists why rows were skipped, the commonest reason first.
func (t *tally) skipReasons() string {
	const most = 8
	var parts []string
	for i, reason := range slices.SortedFunc(maps.Keys(t.reasons), func(a, b format.Skip) int {
		return cmp.Or(cmp.Compare(t.reasons[b], t.reasons[a]), cmp.Compare(a, b))
	}) {
		if i == most {
			parts = append(parts, "and more")
			break
		}
		parts = append(parts, fmt.Sprintf("%s (%s)", Printable(string(reason)), units.Count(t.reasons[reason])))
	}
	if len(parts) == 0 {
		return ""
	}
	return ": " + strings.Join(parts, ", ")
}

// Summary says how the trace is read and what it has held so far. Its counts
// are final once Read has returned [io.EOF].
func (r *Reader) Summary() Summary {
	t := &r.tally
	s := Summary{
		Format: r.files[0].Format, Requests: t.requests, Objects: r.table.Objects, Bytes: t.bytes, Footprint: r.table.Footprint,
		Writes: t.writes, Deletes: t.deletes, Skipped: t.skipped, Malformed: t.malformed,
		Resized: r.table.Resized, OutOfOrder: t.outOfOrder, UnitSize: r.rules.UnitSize || !r.Has(format.HasSize),
		Notes: r.allNotes(), Warnings: r.allWarnings(),
	}
	for _, f := range r.files {
		s.Files = append(s.Files, f.Name)
	}
	if s.UnitSize {
		s.Footprint = units.Bytes(s.Objects)
	}
	if r.Has(format.HasTime) {
		s.Duration = new(units.Seconds(float64(t.latest-t.earliest) / float64(time.Second)))
	}
	if r.sampled() {
		s.Sample = new(r.rules.Sample)
	}
	// The counts are used as ratios, since they run up to a batch past --limit.
	if whole := float64(t.requests); t.afterSample > 0 || t.afterSplit > 0 {
		whole *= float64(max(t.beforeSample, 1)) / float64(max(t.afterSample, 1))
		whole *= float64(max(t.beforeSplit, 1)) / float64(max(t.afterSplit, 1))
		s.WholeRequests = int64(whole + 0.5)
	}
	if t.logged.Requests > 0 {
		s.Logged = new(t.logged)
	}
	return s
}

func (r *Reader) allNotes() []string {
	t, notes := &r.tally, append([]string{}, r.notes...)
	add := func(applies bool, text string, args ...any) {
		if applies {
			notes = append(notes, fmt.Sprintf(text, args...))
		}
	}
	add(!r.Has(format.HasSize), "no sizes: every object has size 1")
	add(t.skipped > 0, "rows skipped%s", t.skipReasons())
	add(t.partial > 0, "range requests (%s) are cached and charged as whole objects; all requests asked for %s (see --ranges)",
		units.Count(t.partial), t.rangeBytes)
	changes := t.writes+t.deletes > 0
	add(changes && (r.rules.Writes == countWrites || r.rules.Writes == "" && !t.blockWrites), "writes and deletes are counted, not replayed (see --writes)")
	add(changes && (r.rules.Writes == readWrites || r.rules.Writes == "" && t.blockWrites), "writes are replayed as reads (see --writes)")
	add(changes && r.rules.Writes == invalidateWrites, "writes and deletes drop the cached copy")
	add(changes && r.rules.Writes == storeWrites, "writes replace the cached copy; deletes, and writes of unknown size, drop it")
	add(r.table.Resized > 0 && r.rules.OnResize == "miss", "a request with a new size for its object is a miss")
	add(r.table.Resized > 0 && r.rules.OnResize != "miss" && !r.rules.UnitSize,
		"objects that change size (%s) still hit, and keep the size that was admitted (see --on-resize)", units.Count(r.table.Resized))
	add(r.rules.Limit > 0 && t.requests == r.rules.Limit, "only the first %s requests", units.Count(r.rules.Limit))
	return notes
}

func (r *Reader) allWarnings() []string {
	t, warnings := &r.tally, slices.Clone(r.warnings)
	if t.malformed > 0 {
		warnings = append(warnings, fmt.Sprintf("malformed lines skipped: %s, first %s", units.Count(t.malformed), t.firstMalformed))
	}
	if t.swallowing > 0 {
		warnings = append(warnings, fmt.Sprintf("quoted fields that hold lines which look like rows: %s, first %s; those lines are not requests, so check for a stray quote",
			units.Count(t.swallowing), t.firstSwallowing))
	}
	// A popular key that is in or out shifts the requests, but hardly the misses (Waldspurger et al., SHARDS).
	if kept := float64(t.afterSample) / float64(max(t.beforeSample, 1)); kept > 0 {
		if factor := kept / r.rules.Sample.Float(); factor < 0.95 || factor > 1.05 {
			warnings = append(warnings, fmt.Sprintf("the sample of %s of the keys holds %.3g%% of the requests, so its ratios are biased: "+
				"multiply miss ratios by about %.2f, or raise --sample", r.rules.Sample, 100*kept, factor))
		}
	}
	if t.outOfOrder > 0 {
		remedy := "--reorder sorts them"
		if len(r.files) > 1 && !r.rules.Merge {
			remedy += ", and --merge interleaves files that overlap"
		}
		warnings = append(warnings, fmt.Sprintf("requests out of time order: %s, up to %s late; they are replayed in file order (%s)",
			units.Count(t.outOfOrder), units.FormatSeconds(float64(t.mostLate)/float64(time.Second)), remedy))
	}
	for _, reason := range slices.Sorted(maps.Keys(t.reasons)) {
		if strings.HasPrefix(string(reason), formats.UnknownOperation) {
			return append(warnings, fmt.Sprintf("rows were skipped for an %s; --columns op=none replays every row", Printable(string(reason))))
		}
	}
	return warnings
}
