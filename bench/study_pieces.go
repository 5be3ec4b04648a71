package bench

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"golang.org/x/sync/semaphore"

	"github.com/cachecost/cachecost/bench/internal/feed"
	"github.com/cachecost/cachecost/bench/internal/results"
	"github.com/cachecost/cachecost/bench/internal/yamlfile"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace/remote"
	"github.com/cachecost/cachecost/trace/units"
)

// behaviour is part of every piece's name. Raise it with any change to the
// readers, the fitting, the engine or the bounds that changes a result or adds to
// one. For a change to one policy, raise its [spec.Policy.Version].
const behaviour = 1

// piece is one policy at one size, with all its costs and seeds, or else the bounds at all sizes.
type piece struct {
	entry *entry // nil for the bounds
	size  units.Size
	key   results.Key
	file  string
}

// settingsOf returns the settings that are not zero, by their keys in an experiment file.
func settingsOf(e Experiment) map[string]json.RawMessage {
	settings := map[string]json.RawMessage{}
	for _, key := range yamlfile.Keys(&e) {
		if !key.Field.IsZero() {
			settings[key.Name], _ = json.Marshal(key.Field.Interface()) // only NaN and infinities fail, which no checked setting is
		}
	}
	return settings
}

// neutralKeys are the settings that change no result, or that a piece's key
// holds in another form. Every other one, a new one too, is part of the key.
var neutralKeys = []string{
	"traces", "policies", "sizes", "plan", "bounds", "threads", "memory",
	"max-lanes", "max-windows", "max-line", "max-zstd-window", "max-xz-dictionary", "max-objects", "max-repeat", "max-blocks",
}

// divide lists the trace's pieces, in the order of the results.
func (t *studied) divide() (err error) {
	l := t.lineup
	shared := results.Key{Trace: t.identity, Settings: settingsOf(l.Experiment), Behaviour: behaviour}
	for _, key := range neutralKeys {
		delete(shared.Settings, key)
	}
	if !l.sees(spec.Trained) { // with one trained policy, the training share is the warm-up of all
		delete(shared.Settings, "train")
	}
	if l.plan != nil {
		shared.Plan = results.Digest(l.plan.Data)
	}
	var sizes []string
	for _, size := range distinct(l.Sizes) {
		sizes = append(sizes, size.String())
		for i := range l.entries {
			e := &l.entries[i]
			t.pieces = append(t.pieces, piece{entry: e, size: size, key: keyOf(shared, e.Text, size.String(), e.Spec)})
		}
	}
	if l.wantsBounds(feed.Input{Bytes: 1}) {
		key := keyOf(shared, "", strings.Join(sizes, ","), spec.Policy{})
		if !l.wantsBounds(feed.Input{}) {
			key.Settings["bounds"] = json.RawMessage(`"if the trace is small"`)
		}
		t.pieces = append(t.pieces, piece{key: key})
	}
	for i := range t.pieces {
		if t.pieces[i].file, err = t.pieces[i].key.FileName(remote.Redact(t.files[0])); err != nil {
			return err
		}
	}
	t.parts = make([]*replay.Comparison, len(t.pieces))
	return nil
}

func keyOf(key results.Key, policy, size string, p spec.Policy) results.Key {
	key.Policy, key.Size, key.PolicyVersion = policy, size, p.Version
	key.Settings, key.Defaults = maps.Clone(key.Settings), map[string]string{}
	for _, param := range p.Params {
		key.Defaults[param.Name] = param.Default
	}
	if !p.UsesCost {
		delete(key.Settings, "optimize")
	}
	if !p.Random {
		delete(key.Settings, "repeat")
	}
	return key
}

// loaded is a decoded trace on which pieces may run concurrently. They share
// its memory, and whatever their policies learn from it.
type loaded struct {
	trace         *feed.Trace
	sheet         *sheet // prepared for all lanes
	cores, memory *semaphore.Weighted
	room          units.Bytes // in memory: what the trace leaves for lanes
}

func (t *studied) load(ctx context.Context, cores *semaphore.Weighted) (*loaded, error) {
	e := t.lineup.Experiment
	e.Traces, e.Read.Locate = t.files, t.inputsOf
	whole, err := Load(ctx, e)
	if err != nil {
		return nil, err
	}
	decoded := whole.decoded
	l := &loaded{trace: decoded, sheet: &sheet{lineup: t.lineup}, cores: cores}
	if err = t.checkIdentity(ctx); err == nil {
		l.sheet.lanes, err = t.lineup.order(decoded.Summary, decoded.Input)
	}
	if err == nil {
		err = l.sheet.prepare(ctx, decoded)
	}
	if err != nil {
		l.close()
		return nil, err
	}
	l.room = max(e.Memory-decoded.Spool.Memory(), 0)
	l.memory = semaphore.NewWeighted(int64(l.room))
	return l, nil
}

// close frees the trace. All that was read from it has been checked by then.
func (l *loaded) close() { _ = l.trace.Close() }

// finish returns a piece's result from the folder, where another run may have put it, or else computes and stores it.
func (l *loaded) finish(ctx context.Context, folder *results.Folder, p piece) (*replay.Comparison, error) {
	if c, err := readPiece(ctx, folder, p); err == nil {
		return c, nil
	}
	c, err := l.compute(ctx, p)
	if err != nil {
		return nil, err
	}
	data, err := results.EncodePiece(p.file, p.key, c)
	if err == nil {
		err = folder.Put(ctx, p.file, data)
	}
	if err != nil {
		return nil, err
	}
	return results.DecodePiece(p.file, data) // as the next run will see it
}

func (l *loaded) compute(ctx context.Context, p piece) (*replay.Comparison, error) {
	t, s := l.trace, *l.sheet
	s.lanes = nil
	for _, lane := range l.sheet.lanes {
		if lane.entry == p.entry && lane.result.Size == p.size {
			own := *lane
			own.entry = &entry{Choice: p.entry.Choice, optional: true} // join decides whether it may be left out
			s.lanes = append(s.lanes, &own)
		}
	}
	groups, err := waves(s.lanes, t.Summary.Objects, t.Summary.Footprint, s.Memory-l.room, s.Memory)
	if err != nil {
		return nil, err
	}
	needed := l.room / 2 // for the bounds, which give no estimate
	if p.entry != nil {
		needed = 0
		for _, lane := range s.lanes {
			needed += lane.memory(t.Summary.Objects, t.Summary.Footprint)
		}
	} else {
		groups = [][]*laneOrder{nil}
	}
	release, err := l.reserve(ctx, &s, needed)
	if err != nil {
		return nil, err
	}
	defer release()
	for _, wave := range groups {
		if err := s.replayWave(ctx, t.Stream(), wave); err != nil {
			return nil, err
		}
	}
	c := s.tally(t.Summary)
	c.Results = append([]replay.Result{}, c.Results...)
	if p.entry == nil && s.wantsBounds(t.Input) {
		c.Bounds, err = s.bounds(ctx, t)
	}
	return c, errors.Join(err, context.Cause(ctx))
}

// reserve waits for the memory that s needs and for a core for each of its lanes, and limits s to those cores.
func (l *loaded) reserve(ctx context.Context, s *sheet, needed units.Bytes) (release func(), err error) {
	own := *s.lineup
	own.Read.Threads = min(max(len(s.lanes), 1), own.Read.Threads)
	s.lineup = &own
	weight := int64(min(needed, l.room)) // a piece that needs more goes in waves
	if err := l.memory.Acquire(ctx, weight); err != nil {
		return nil, err
	}
	if err := l.cores.Acquire(ctx, int64(own.Read.Threads)); err != nil {
		l.memory.Release(weight)
		return nil, err
	}
	return func() {
		l.cores.Release(int64(own.Read.Threads))
		l.memory.Release(weight)
	}, nil
}

// join puts the results of all the lineup's pieces together, as if they had been replayed at once.
func (l *lineup) join(pieces []piece, parts []*replay.Comparison) (*replay.Comparison, error) {
	if missing := slices.Index(parts, nil); missing >= 0 {
		return nil, fmt.Errorf("the piece %s is not among the results: run the study again", pieces[missing].file)
	}
	c := *parts[0]
	c.Results, c.LeftOut, c.Bounds = nil, nil, []replay.Bounds{}
	for i, part := range parts {
		if p := pieces[i]; len(part.LeftOut) > 0 && !p.entry.optional {
			return nil, fmt.Errorf("%s at size %s cannot run: %s", p.entry.Text, p.size, part.LeftOut[0].Reason)
		}
		c.Results, c.LeftOut, c.Bounds = append(c.Results, part.Results...), append(c.LeftOut, part.LeftOut...), append(c.Bounds, part.Bounds...)
	}
	c.LeftOut = append([]replay.LeftOut{}, distinct(c.LeftOut)...)
	return l.conclude(&c)
}
