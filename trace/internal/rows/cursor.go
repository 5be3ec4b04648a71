package rows

import (
	"errors"
	"io"
)

// blockRows bounds the blocks that a stage builds.
const blockRows = 8192

// A source gives rows one at a time. It passes the drops that it meets to out,
// and gives a nil item if it has no row yet. An item lasts until the next call.
type source interface {
	next(out *Block) (*Item, error)
}

// cursor is the rows of a stream, as a source.
type cursor struct {
	in        Stream
	block     *Block
	row, drop int
	item      Item
}

func (c *cursor) next(out *Block) (*Item, error) {
	if c.block == nil {
		block, err := c.in.Next()
		if err != nil {
			return nil, err
		}
		c.block, c.row, c.drop = block, 0, 0
		out.Lines += block.Lines
	}
	for ; c.drop < len(c.block.Drops) && c.block.Drops[c.drop].Before <= c.row; c.drop++ {
		drop := c.block.Drops[c.drop]
		drop.Before = out.Len()
		out.Drops = append(out.Drops, drop)
	}
	if c.row == c.block.Len() {
		c.block = nil
		return nil, nil
	}
	c.block.Get(c.row, &c.item)
	c.row++
	return &c.item, nil
}

// collector is the rows of a source, as a stream.
type collector struct {
	from source
	out  Block
	err  error
}

func collect(from source, shape Shape) Stream {
	return &collector{from: from, out: Block{Shape: shape}}
}

func (c *collector) Next() (*Block, error) {
	if c.err != nil {
		return nil, c.err
	}
	c.out.Reset()
	for steps := 0; c.err == nil && steps < blockRows && len(c.out.Drops) < blockRows; steps++ {
		var item *Item
		if item, c.err = c.from.next(&c.out); item != nil {
			c.out.Put(item)
		}
	}
	return &c.out, nil
}

func ended(err error) bool { return errors.Is(err, io.EOF) }
