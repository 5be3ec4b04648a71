package export

import (
	"errors"
	"io"
	"strconv"

	"github.com/apache/arrow/go/v15/parquet"
	"github.com/apache/arrow/go/v15/parquet/compress"
	"github.com/apache/arrow/go/v15/parquet/file"
	"github.com/apache/arrow/go/v15/parquet/metadata"
	"github.com/apache/arrow/go/v15/parquet/schema"

	"github.com/cachecost/cachecost/trace/internal/columnar"
)

func writeParquet(w io.Writer, t *table) error {
	// A row group stays in memory, compressed, until it is whole.
	const groupRows, groupBytes = 1 << 20, 64 << 20
	columns, sink := t.columns(), &librarySink{to: w}
	writer, err := newParquetWriter(sink, columns)
	if err != nil {
		return err
	}
	var group file.BufferedRowGroupWriter
	var scratch parquetScratch
	rows := 0
	err = t.eachColumns(columns, nil, func(c *chunk) error {
		if group == nil {
			group, rows = writer.AppendBufferedRowGroup(), 0
		}
		for i, column := range columns {
			to, err := group.Column(i)
			if err != nil {
				return err
			}
			if err := scratch.write(to, column); err != nil {
				return err
			}
		}
		if rows += len(c.times); rows < groupRows && group.TotalBytesWritten() < groupBytes {
			return nil
		}
		err := group.Close()
		group = nil
		return errors.Join(err, sink.err)
	})
	if err != nil {
		return err
	}
	return errors.Join(writer.Close(), sink.err)
}

func newParquetWriter(w io.Writer, columns []*column) (*file.Writer, error) {
	properties := []parquet.WriterProperty{parquet.WithCompression(compress.Codecs.Zstd), parquet.WithDictionaryDefault(false)}
	nodes := make(schema.FieldList, len(columns))
	for i, c := range columns {
		var logical schema.LogicalType = schema.NoLogicalType{}
		physical, repetition := parquet.Types.Int64, parquet.Repetitions.Required
		switch c.kind {
		case unsigned:
			logical = schema.NewIntLogicalType(64, false)
		case float:
			physical = parquet.Types.Double
		case text:
			logical, physical = schema.StringLogicalType{}, parquet.Types.ByteArray
			// The library's minimum and maximum would point into memory that is reused.
			properties = append(properties, parquet.WithStatsFor(c.typedName(), false), parquet.WithDictionaryFor(c.typedName(), true))
		}
		if c.nullable {
			repetition = parquet.Repetitions.Optional
		}
		node, err := schema.NewPrimitiveNodeLogical(c.typedName(), repetition, logical, physical, -1, -1)
		if err != nil {
			return nil, err
		}
		nodes[i] = node
	}
	root, err := schema.NewGroupNode("trace", parquet.Repetitions.Required, nodes, -1)
	if err != nil {
		return nil, err
	}
	pairs := metadata.NewKeyValueMetadata()
	if err := pairs.Append(columnar.SchemaKey, strconv.Itoa(columnar.Schema)); err != nil {
		return nil, err
	}
	return file.NewParquetWriter(w, root, file.WithWriterProps(parquet.NewWriterProperties(properties...)), file.WithWriteMetadata(pairs)), nil
}

// parquetScratch holds a column in Parquet's form: no value for a null, and a level for each row.
type parquetScratch struct {
	levels   []int16
	integers []int64
	texts    []parquet.ByteArray
}

func (s *parquetScratch) write(to file.ColumnChunkWriter, c *column) (err error) {
	switch to := to.(type) {
	case *file.Float64ColumnChunkWriter:
		_, err = to.WriteBatch(c.floats, nil, nil)
	case *file.ByteArrayColumnChunkWriter:
		s.texts = s.texts[:0]
		for _, value := range c.texts {
			s.texts = append(s.texts, value)
		}
		_, err = to.WriteBatch(s.texts, nil, nil)
	case *file.Int64ColumnChunkWriter:
		if !c.nullable {
			_, err = to.WriteBatch(c.integers, nil, nil)
			break
		}
		s.levels, s.integers = s.levels[:0], s.integers[:0]
		for i, valid := range c.valid {
			if s.levels = append(s.levels, 0); valid {
				s.levels[i], s.integers = 1, append(s.integers, c.integers[i])
			}
		}
		_, err = to.WriteBatch(s.integers, s.levels, nil)
	}
	return err
}
