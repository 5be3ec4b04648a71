package trace

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/cachecost/cachecost/trace/format"
	"github.com/cachecost/cachecost/trace/internal/decode"
	"github.com/cachecost/cachecost/trace/internal/intern"
	"github.com/cachecost/cachecost/trace/internal/rows"
	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

// Open starts to read the named inputs (see [Inputs]) as the parts of one trace,
// in order. The files of a folder, of a pattern and of a rotated log go by the
// time of their first rows. The end of ctx stops the reading, even of a blocked pipe.
func Open(ctx context.Context, names []string, o Options) (*Reader, error) {
	rules, err := o.resolve()
	if err != nil {
		return nil, err
	}
	groups, err := inputGroups(ctx, names, o)
	if err != nil {
		return nil, err
	}
	r := &Reader{rules: rules, table: intern.New(rules.MaxObjects)}
	r.ctx, r.cancel = context.WithCancel(ctx)
	probed := make(chan error, 1)
	go func() { probed <- r.probe(groups) }()
	select {
	case err = <-probed:
	case <-ctx.Done():
		go func() { // an input may block for ever
			<-probed
			r.release()
		}()
		return nil, context.Cause(ctx)
	}
	if err == nil {
		err = r.agree()
	}
	if err != nil {
		r.release()
		return nil, err
	}
	r.stream = r.stages()
	return r, nil
}

// So many files are probed at once, or as many as have windows like the first one's within probeMemory.
const mostProbes, probeMemory = 8, 512 * units.MiB

// probe looks at the start of every input, and lists in r.files those that hold anything.
func (r *Reader) probe(groups [][]Input) error {
	var probes errgroup.Group
	probes.SetLimit(mostProbes)
	inputs := slices.Concat(groups...)
	files, failures := make([]*decode.File, len(inputs)), make([]error, len(inputs))
	for i, in := range inputs {
		files[i] = &decode.File{Name: Printable(in.Name), Open: in.Open, Once: in.Once, Size: in.Size}
		probe := func() error {
			failures[i] = files[i].Probe(r.ctx, r.rules.config, len(inputs) == 1)
			return nil
		}
		if files[i].Leads = i == 0 && len(inputs) > 1 && !in.Once; files[i].Leads {
			_ = probe()
			probes.SetLimit(int(max(1, min(mostProbes, probeMemory/(files[i].Window+1)))))
		} else {
			probes.Go(probe)
		}
	}
	_ = probes.Wait() // the failures are kept in order, so that the same one is reported each time
	r.files = files
	if i := slices.IndexFunc(failures, func(err error) bool { return err != nil && !errors.Is(err, decode.ErrEmpty) }); i >= 0 {
		return failures[i]
	}
	r.files = nil
	byStart := func(a, b *decode.File) int { return cmp.Compare(a.Start, b.Start) }
	for name, group := range groups {
		part := slices.DeleteFunc(files[:len(group)], func(f *decode.File) bool { return f.Format == "" })
		for _, f := range part {
			if r.rules.ClientIsName {
				f.Client = new(uint32(name))
			}
		}
		if len(part) > 0 && !part[0].Layout.LineClock && !slices.IsSortedFunc(part, byStart) {
			slices.SortStableFunc(part, byStart)
			r.note("the files are read in the order of their first times")
		}
		r.files, files = append(r.files, part...), files[len(group):]
	}
	if len(r.files) == 0 {
		return fmt.Errorf("%w: name a trace with requests in it", failures[0])
	} else if empty := len(inputs) - len(r.files); empty > 0 {
		r.note("empty files left out: %d", empty)
	}
	return nil
}

// agree checks that the files make one trace, and gathers what is known of it.
func (r *Reader) agree() error {
	first := r.files[0]
	for _, f := range r.files {
		differs := (f.Layout.Has ^ first.Layout.Has) & (format.HasTime | format.HasSize | format.HasCost)
		if f.Format != first.Format {
			return usage.Errorf("%s is %s, but %s is %s: read them apart, or name one --format", first.Name, first.Format, f.Name, f.Format)
		} else if differs != 0 {
			return usage.Errorf("%s and %s differ in whether they have times, sizes or costs: read them apart, or set --columns", first.Name, f.Name)
		}
		r.has |= f.Layout.Has
		r.total, r.once = r.total+f.Size, r.once || f.Once
		if len(f.Layers) > 0 {
			r.note("decoded from %s", strings.Join(f.Layers, ", "))
		}
		r.notes, r.warnings = appendNew(r.notes, f.Layout.Notes...), appendNew(r.warnings, f.Layout.Warnings...)
	}
	if slices.ContainsFunc(r.files, func(f *decode.File) bool { return f.Size == 0 }) {
		r.total = 0
	}
	if r.rules.ClientIsName {
		r.has |= format.HasClient
	} else if !r.rules.Clients {
		r.has &^= format.HasClient
	}
	dated := r.rules.from != nil && !r.rules.from.Relative || r.rules.until != nil && !r.rules.until.Relative
	switch {
	case (r.has&format.HasTime == 0 || first.Layout.LineClock) && (r.rules.Merge || r.rules.Reorder > 0 || dated):
		return usage.Errorf("%s has no timestamps, which --merge, --reorder and a date in --from or --until need", first.Name)
	case r.has&format.HasSize == 0 && r.rules.config.BlockSize > 0:
		return usage.Errorf("%s has no sizes, which --ranges %s needs", first.Name, r.rules.Ranges)
	}
	return nil
}

// stages chains what the options ask for between the files and the interning.
func (r *Reader) stages() rows.Stream {
	const mostWorkers = 8 // interning keeps up with no more
	shape := rows.Shape{Has: r.has, Text: r.rules.KeepRows}
	r.rules.config.Shape, r.rules.config.Workers = shape, min(r.rules.Threads, mostWorkers)
	stream := decode.Join(r.files)
	if r.rules.Merge && len(r.files) > 1 {
		parts := make([]rows.Part, len(r.files))
		for i, f := range r.files {
			parts[i] = rows.Part{Stream: f, Start: f.Start}
		}
		stream, r.rules.config.Workers = rows.Merge(parts, shape), 1
		r.note("the files are merged by time")
	}
	if r.rules.Reorder > 0 {
		stream = rows.Reorder(stream, r.rules.Reorder, shape)
		r.note("rows up to %s late are put in order", r.rules.Reorder)
	}
	if r.has&format.HasRepeat != 0 {
		r.has &^= format.HasRepeat
		shape.Has = r.has
		stream = rows.Repeat(stream, shape)
	}
	if r.has&format.HasTime == 0 {
		stream = rows.Apply(stream, r.numberRequests)
		r.note("no timestamps: time is the request number")
	}
	if r.rules.from != nil || r.rules.until != nil {
		stream = rows.Window(stream, r.rules.from, r.rules.until)
		r.note("only the rows from %s until %s", cmp.Or(r.rules.From, "the start"), cmp.Or(r.rules.Until, "the end"))
	}
	if size := r.rules.config.BlockSize; size > 0 {
		stream = r.counting(rows.Split(stream, size, r.rules.replaysChanges(), shape, r.countUnsplit), &r.tally.afterSplit)
		r.note("objects are cached in blocks of %s bytes; each block that a row touches is a request", units.Count(size))
	}
	if r.sampled() {
		stream = rows.Sample(r.counting(stream, &r.tally.beforeSample), r.rules.Sample, r.rules.SampleSeed)
		stream = r.counting(stream, &r.tally.afterSample)
		r.note("a sample of %s of the keys", r.rules.Sample)
	}
	return stream
}

// counting adds the requests that pass to count.
func (r *Reader) counting(stream rows.Stream, count *int64) rows.Stream {
	return rows.Apply(stream, func(b *rows.Block) error {
		*count += int64(b.Len())
		for i := range b.Op {
			if !r.isRequest(b, i) {
				*count--
			}
		}
		return nil
	})
}

func (r *Reader) countUnsplit(row *format.Row) {
	if op, replayed := r.rules.replays(row.Op, row.Size); replayed && op == Read {
		r.tally.beforeSplit++
	}
}

func (r *Reader) sampled() bool { return r.rules.Sample > 0 && r.rules.Sample < units.Whole }

// numberRequests gives an untimed trace its clock: a second for each request.
func (r *Reader) numberRequests(b *rows.Block) error {
	if r.steps > units.Forever-time.Duration(b.Len())*time.Second {
		return fmt.Errorf("%s: a trace without timestamps can hold 9.2 billion requests: use --limit", r.name())
	}
	for i := range b.Time {
		b.Time[i] = r.steps
		if len(b.Op) == 0 || r.isRequest(b, i) {
			r.steps += time.Second
		}
	}
	return nil
}

func (r *Reader) note(text string, args ...any) {
	r.notes = appendNew(r.notes, fmt.Sprintf(text, args...))
}

// appendNew adds the lines that a list lacks, up to a length that a person will read.
func appendNew(list []string, lines ...string) []string {
	const most = 40
	for _, line := range lines {
		if line = Printable(line); len(list) < most && !slices.Contains(list, line) {
			list = append(list, line)
		}
	}
	return list
}
