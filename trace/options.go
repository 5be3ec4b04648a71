package trace

import (
	"cmp"
	"context"
	"io"
	"math"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/cachecost/cachecost/trace/format"
	"github.com/cachecost/cachecost/trace/internal/decode"
	"github.com/cachecost/cachecost/trace/internal/rows"
	"github.com/cachecost/cachecost/trace/internal/scan"
	"github.com/cachecost/cachecost/trace/internal/source"
	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

// Options say how to read a trace. The zero value gives the defaults. The YAML
// keys are the names of the command's flags.
type Options struct {
	// Format is the name of one of [Formats]. By default the bytes tell.
	Format          string `yaml:"format"`
	format.Settings `yaml:",inline"`

	// Merge interleaves the inputs by time.
	Merge bool `yaml:"merge"`
	// Reorder sorts the rows that come at most this late.
	Reorder time.Duration `yaml:"reorder"`
	// From and Until keep the rows in [From, Until). Each is a date, such as
	// 2024-05-01T12:00Z, or a duration from the first row, such as 1h.
	From  string `yaml:"from"`
	Until string `yaml:"until"`
	// Sample keeps this share of the keys, and SampleSeed picks which.
	Sample     units.Share `yaml:"sample"`
	SampleSeed uint64      `yaml:"sample-seed"`
	// Limit ends the trace after this many requests.
	Limit int64 `yaml:"limit"`

	// UnitSize gives every object size 1.
	UnitSize bool `yaml:"unit-size"`
	// Writes is count, invalidate, store or read. By default a block trace's
	// writes are replayed as reads, and all other writes are only counted.
	Writes string `yaml:"writes"`
	// Ranges is whole, or blocks:SIZE to cache objects in blocks.
	Ranges string `yaml:"ranges"`
	// OnResize is hit or miss: what a request with a new size for its object is.
	OnResize string `yaml:"on-resize"`
	// Strict makes the first malformed line an error.
	Strict bool `yaml:"strict"`

	// MaxLine bounds the length of a line; 1 MiB by default.
	MaxLine units.Bytes `yaml:"max-line"`
	// MaxZstdWindow bounds the memory that a zstd stream may ask for; 2 GiB by default.
	MaxZstdWindow units.Bytes `yaml:"max-zstd-window"`
	// MaxXzDictionary bounds the memory that an xz stream may ask for; 256 MiB by default.
	MaxXzDictionary units.Bytes `yaml:"max-xz-dictionary"`
	// MaxObjects bounds the number of keys; 2^32 − 1 by default, and at most.
	MaxObjects int64 `yaml:"max-objects"`
	// MaxRepeat bounds the requests that one row stands for; 10 million by default.
	MaxRepeat int64 `yaml:"max-repeat"`
	// MaxBlocks bounds the blocks that one row touches; 10 million by default.
	MaxBlocks int64 `yaml:"max-blocks"`

	// Threads bounds the cores in use; all by default. It never changes a result.
	Threads int `yaml:"threads"`
	// BatchRows, if set, bounds the rows of a batch. It never changes a result.
	BatchRows int `yaml:"-"`
	// Clients fills [Batch.Client], where the log says who asked.
	Clients bool `yaml:"-"`
	// ClientIsName fills [Batch.Client] with the index of the name that a row came from.
	ClientIsName bool `yaml:"-"`
	// KeepRows enables [Reader.Row].
	KeepRows bool `yaml:"-"`
	// AllRows lets the writes and deletes that are only counted enter the batches too, as [Delete].
	AllRows bool `yaml:"-"`
	// Stdin is the input named "-"; by default the process's own.
	Stdin io.Reader `yaml:"-"`
	// Locate, if set, is asked first for the inputs that a name stands for, such as
	// the objects under a bucket's prefix. If it gives none, the name is a local one.
	Locate func(ctx context.Context, name string) ([]Input, error) `yaml:"-"`
}

// The values of [Options.Writes].
const (
	countWrites      = "count"
	invalidateWrites = "invalidate"
	storeWrites      = "store"
	readWrites       = "read"
)

// Check returns the usage error that [Open] would give for the options alone.
func (o Options) Check() error {
	_, err := o.resolve()
	return err
}

// rules are options that have been checked and parsed.
type rules struct {
	Options
	config      *decode.Config
	from, until *rows.Bound
}

func (o Options) resolve() (r rules, err error) {
	o.Writes, o.OnResize = strings.ToLower(o.Writes), strings.ToLower(o.OnResize)
	if err := o.checkValues(); err != nil {
		return r, err
	}
	o.Threads = min(cmp.Or(o.Threads, math.MaxInt), runtime.GOMAXPROCS(0))
	o.MaxObjects = cmp.Or(o.MaxObjects, math.MaxUint32)
	r = rules{Options: o, config: &decode.Config{
		Formats: Formats(), Settings: o.Settings,
		Limits: source.Limits{
			Line: cmp.Or(o.MaxLine, units.MiB), ZstdWindow: cmp.Or(o.MaxZstdWindow, 2*units.GiB), XzDictionary: cmp.Or(o.MaxXzDictionary, 256*units.MiB),
		},
		MaxRepeat: cmp.Or(o.MaxRepeat, 1e7), MaxBlocks: cmp.Or(o.MaxBlocks, 1e7),
	}}
	if o.Format != "" && o.Format != "auto" {
		named, err := formatNamed(o.Format)
		if err != nil {
			return r, err
		}
		r.config.Formats, r.config.Named = []format.Format{named}, true
	}
	if r.config.BlockSize, err = parseRanges(o.Ranges); err != nil {
		return r, err
	}
	if r.from, err = parseBound("--from", o.From); err != nil {
		return r, err
	}
	if r.until, err = parseBound("--until", o.Until); err != nil {
		return r, err
	}
	if r.from != nil && r.until != nil && r.from.Relative == r.until.Relative && r.from.Time >= r.until.Time {
		return r, usage.Errorf("--from %s is not before --until %s", o.From, o.Until)
	}
	return r, nil
}

func (o Options) checkValues() error {
	if writes := []string{countWrites, invalidateWrites, storeWrites, readWrites}; o.Writes != "" && !slices.Contains(writes, o.Writes) {
		return usage.Unknown("--writes", o.Writes, writes)
	}
	if outcomes := []string{"hit", "miss"}; o.OnResize != "" && !slices.Contains(outcomes, o.OnResize) {
		return usage.Unknown("--on-resize", o.OnResize, outcomes)
	}
	for _, setting := range []struct {
		flag  string
		value int64
	}{
		{"limit", o.Limit}, {"threads", int64(o.Threads)}, {"reorder", int64(o.Reorder)}, {"sample", int64(o.Sample)},
		{"size-unit", int64(o.SizeUnit)}, {"max-line", int64(o.MaxLine)}, {"max-zstd-window", int64(o.MaxZstdWindow)},
		{"max-xz-dictionary", int64(o.MaxXzDictionary)}, {"max-objects", o.MaxObjects}, {"max-repeat", o.MaxRepeat}, {"max-blocks", o.MaxBlocks},
	} {
		if setting.value < 0 {
			return usage.Errorf("--%s cannot be negative", setting.flag)
		}
	}
	switch {
	case o.Sample > units.Whole:
		return usage.Errorf("--sample %s is more than all keys: give at most 100%%", o.Sample)
	case o.MaxObjects > math.MaxUint32:
		return usage.Errorf("--max-objects cannot pass %d: use --sample for a larger trace", uint32(math.MaxUint32))
	case o.KeepHost && o.DropHost:
		return usage.Errorf("give --keep-host or --drop-host, not both")
	}
	return nil
}

// parseRanges returns the size of a block, or 0 for whole objects.
func parseRanges(text string) (units.Bytes, error) {
	if text == "" || strings.EqualFold(text, "whole") {
		return 0, nil
	}
	if size, ok := strings.CutPrefix(strings.ToLower(text), "blocks:"); ok {
		if block, err := units.ParseBytes(size); err == nil && block > 0 {
			return block, nil
		}
	}
	return 0, usage.Errorf("--ranges %.80q: give whole, or a block size as in blocks:4MiB", text)
}

func parseBound(flag, text string) (*rows.Bound, error) {
	if text == "" {
		return nil, nil
	}
	if date, ok := scan.Date([]byte(text), scan.Unordered); ok {
		return &rows.Bound{Time: date.Sub(time.Unix(0, 0))}, nil
	}
	after, err := units.ParseDuration(text)
	if err != nil {
		return nil, usage.Errorf("%s %.80q: give a date as in 2024-05-01T12:00Z, or a time from the first row as in 1h", flag, text)
	}
	return &rows.Bound{Time: after, Relative: true}, nil
}

// replays reports whether a row with this operation enters the batches, and as what.
func (o *Options) replays(op format.Op, size units.Bytes) (Op, bool) {
	op &^= rows.Further
	switch {
	case op == format.Read, op == format.BlockWrite && o.Writes == "":
		return Read, true
	case o.Writes == readWrites && op != format.Delete && size > 0:
		return Read, true
	case o.Writes == storeWrites && op != format.Delete && size > 0:
		return Write, true
	}
	return Delete, o.replaysChanges()
}

func (o *Options) replaysChanges() bool {
	return o.Writes == storeWrites || o.Writes == invalidateWrites || o.AllRows
}
