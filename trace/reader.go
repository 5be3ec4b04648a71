package trace

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"strconv"
	"time"
	"unsafe"

	"github.com/cachecost/cachecost/trace/dense"
	"github.com/cachecost/cachecost/trace/format"
	"github.com/cachecost/cachecost/trace/internal/decode"
	"github.com/cachecost/cachecost/trace/internal/intern"
	"github.com/cachecost/cachecost/trace/internal/rows"
	"github.com/cachecost/cachecost/trace/units"
)

// Reader is the [Stream] of a trace's files. Only Progress may be called while another method runs.
type Reader struct {
	rules  rules
	ctx    context.Context
	cancel context.CancelFunc

	files           []*decode.File
	has             format.Fields
	total           int64
	once            bool
	notes, warnings []string

	stream rows.Stream
	steps  time.Duration // the clock of an untimed trace
	table  *intern.Table
	tally  tally
	err    error

	// whole is the rows of block, of which those from given on are yet to be read.
	block       *rows.Block
	whole       Batch
	last, given int
	lastSize    []units.Bytes // by object, for --on-resize miss
	sizes       []units.Bytes
	kept        []int32
	key         []byte
}

// Has reports whether the trace's rows hold all the given fields, such as
// [format.HasCost]. It gives [format.HasClient] only under [Options.Clients].
func (r *Reader) Has(fields format.Fields) bool { return r.has&fields == fields }

// Repeatable reports whether the inputs can be opened a second time, which a pipe cannot.
func (r *Reader) Repeatable() bool { return !r.once }

// Progress returns how many bytes of input have been read, and how many there are, or 0 if unknown.
func (r *Reader) Progress() (done, total int64) {
	if done = r.rules.config.Done.Load(); r.total > 0 {
		done = min(done, r.total)
	}
	return done, r.total
}

// Close stops the reading and frees its memory. The summary remains.
func (r *Reader) Close() error {
	if r.err == nil {
		r.err = fs.ErrClosed
	}
	r.whole, r.given = Batch{}, 0
	r.release()
	return nil
}

func (r *Reader) release() {
	r.cancel()
	for _, f := range r.files {
		f.Close()
	}
	r.table.Release()
	dense.Release(r.lastSize)
	r.lastSize = nil
}

// Read implements [Stream].
func (r *Reader) Read(b *Batch) error {
	for r.given == r.whole.Len() {
		if r.err != nil {
			return r.err
		}
		if r.err = r.advance(); r.err != nil {
			r.whole, r.given = Batch{}, 0
			r.release()
		}
	}
	r.last = r.given
	if r.rules.BatchRows <= 0 && !r.rules.KeepRows {
		*b, r.whole = r.whole, *b
		r.whole.Reset()
		return nil
	}
	if r.given = r.whole.Len(); r.rules.BatchRows > 0 {
		r.given = r.last + min(r.rules.BatchRows, r.given-r.last)
	}
	from := r.whole.Slice(r.last, r.given)
	*b = Batch{
		First: from.First, Objects: from.Objects,
		Time: append(b.Time[:0], from.Time...), Object: append(b.Object[:0], from.Object...), Size: append(b.Size[:0], from.Size...),
		Op: append(b.Op[:0], from.Op...), Retrieval: append(b.Retrieval[:0], from.Retrieval...),
		Cost: append(b.Cost[:0], from.Cost...), Client: append(b.Client[:0], from.Client...), Next: b.Next[:0],
	}
	return nil
}

// Row returns row i of the last batch as it was logged: with its key, its own
// time, size and operation, and its range. It needs [Options.KeepRows]. The
// row's text lasts until the next call of Row or Read.
func (r *Reader) Row(i int) format.Row {
	if !r.rules.KeepRows {
		panic("trace: Reader.Row needs Options.KeepRows")
	}
	var item rows.Item
	if r.block.Get(r.last+i, &item); len(item.Key) == 0 {
		r.key = strconv.AppendUint(r.key[:0], item.ID, 10)
		item.Key = r.key
	}
	item.Op &^= rows.Further
	return item.Row
}

// advance turns the next block into r.whole, which may have no rows.
func (r *Reader) advance() (err error) {
	if r.ctx.Err() != nil {
		return context.Cause(r.ctx)
	}
	if r.rules.Limit > 0 && r.tally.requests == r.rules.Limit {
		return r.finish()
	}
	if r.block, err = r.stream.Next(); errors.Is(err, io.EOF) {
		return r.finish()
	} else if err != nil {
		return err
	}
	b, out := r.block, &r.whole
	out.Reset()
	r.given = 0
	r.cutAtLimit(b)
	if err := r.countDrops(b); err != nil {
		return err
	}
	r.chooseRows(b, out)
	if b.Len() == 0 {
		return nil
	}
	if err := r.identify(b, out); err != nil {
		return err
	}
	out.Time, out.Size = take(r, &b.Time, out.Time), take(r, &b.Size, out.Size)
	out.Retrieval, out.Cost, out.Client = take(r, &b.Retrieval, out.Retrieval), take(r, &b.Cost, out.Cost), take(r, &b.Client, out.Client)
	if r.rules.OnResize == "miss" {
		r.markReloads(out)
	}
	return r.count(b, out)
}

// take moves a column out of a block, leaving spare in its place. Under KeepRows it copies.
func take[T any](r *Reader, column *[]T, spare []T) []T {
	if r.rules.KeepRows {
		return append(spare, *column...)
	}
	taken := *column
	*column = spare
	return taken
}

func (r *Reader) isRequest(b *rows.Block, i int) bool {
	op, replayed := r.rules.replays(b.Op[i], b.Size[i])
	return replayed && op == Read
}

// cutAtLimit ends the block at the trace's last request.
func (r *Reader) cutAtLimit(b *rows.Block) {
	left := r.rules.Limit - r.tally.requests
	if r.rules.Limit == 0 || left > int64(b.Len()) {
		return
	}
	for i := range b.Len() {
		if len(b.Op) == 0 || r.isRequest(b, i) {
			left--
		}
		if left == 0 {
			b.Drops = slices.DeleteFunc(b.Drops, func(d rows.Drop) bool { return d.Before > i })
			b.Lines = min(b.Lines, int64(i+1+len(b.Drops)))
			b.Settle(i + 1)
			return
		}
	}
}

// chooseRows counts the writes and deletes, and leaves in b the rows that are replayed.
func (r *Reader) chooseRows(b *rows.Block, out *Batch) {
	if len(b.Op) == 0 {
		return
	}
	r.kept = r.kept[:0]
	for i, logged := range b.Op {
		switch logged {
		case format.Write, format.BlockWrite:
			r.tally.writes++
			r.tally.blockWrites = r.tally.blockWrites || logged == format.BlockWrite
		case format.Delete:
			r.tally.deletes++
		}
		if op, replayed := r.rules.replays(logged, b.Size[i]); replayed {
			if r.kept = append(r.kept, int32(i)); r.rules.replaysChanges() {
				out.Op = append(out.Op, op)
			}
		}
	}
	if len(r.kept) < b.Len() {
		b.Keep(r.kept)
	}
}

// identify fills in the objects.
func (r *Reader) identify(b *rows.Block, out *Batch) error {
	sizes := b.Size
	if len(out.Op) > 0 {
		sizes = append(r.sizes[:0], sizes...)
		for i, op := range out.Op {
			if op != Read {
				sizes[i] = -1
			}
		}
		r.sizes = sizes
	}
	out.Object = slices.Grow(out.Object, b.Len())[:b.Len()]
	ids := unsafe.Slice((*uint32)(unsafe.SliceData(out.Object)), b.Len())
	if err := r.table.Intern(ids, b.Key, b.Tag, sizes); err != nil {
		return fmt.Errorf("%s: more than %s objects: raise --max-objects, or use --sample", r.name(), units.Count(r.rules.MaxObjects))
	}
	out.First, out.Objects = r.tally.rows, int(r.table.IDs)
	return nil
}

// markReloads turns a read into a reload if its object last had another size.
func (r *Reader) markReloads(out *Batch) {
	r.lastSize = dense.Grow(r.lastSize, out.Objects)
	if len(out.Op) == 0 {
		out.Op = append(out.Op, make([]Op, out.Len())...)
	}
	for i, id := range out.Object {
		last, size := r.lastSize[id], out.Size[i]
		if out.Op[i] == Delete {
			size = 0
		} else if out.Op[i] == Read && last != 0 && last != size {
			out.Op[i] = Reload
		}
		r.lastSize[id] = size
	}
}

// name is what an error about the whole trace calls it.
func (r *Reader) name() string {
	if len(r.files) > 1 {
		return fmt.Sprintf("%s and %d more", r.files[0].Name, len(r.files)-1)
	}
	return r.files[0].Name
}
