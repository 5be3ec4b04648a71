package export

import (
	"errors"
	"io"
	"strconv"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/ipc"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/cachecost/cachecost/trace/internal/columnar"
)

// librarySink stands between the Arrow and Parquet writers and the file. They
// drop some errors and panic on others, so it hides the first for the caller to ask for.
type librarySink struct {
	to     io.Writer
	offset int64
	err    error
}

func (s *librarySink) Write(p []byte) (int, error) {
	if s.offset += int64(len(p)); s.err == nil {
		_, s.err = s.to.Write(p)
	}
	return len(p), nil
}

// Seek serves the Arrow writer, which only asks where it is.
func (s *librarySink) Seek(offset int64, whence int) (int64, error) {
	if offset != 0 || whence != io.SeekCurrent {
		return 0, errors.New("the output cannot seek")
	}
	return s.offset, nil
}

var arrowTypes = map[valueKind]arrow.DataType{
	signed: arrow.PrimitiveTypes.Int64, unsigned: arrow.PrimitiveTypes.Uint64, nanoseconds: arrow.PrimitiveTypes.Int64,
	float: arrow.PrimitiveTypes.Float64, text: arrow.BinaryTypes.String,
}

// writeArrow writes an IPC file, whose footer shows whether it is whole.
func writeArrow(w io.Writer, t *table) error {
	const batchRows, batchText = 1 << 16, 64 << 20
	columns := t.columns()
	fields := make([]arrow.Field, len(columns))
	for i, c := range columns {
		fields[i] = arrow.Field{Name: c.typedName(), Type: arrowTypes[c.kind], Nullable: c.nullable}
	}
	metadata := arrow.NewMetadata([]string{columnar.SchemaKey}, []string{strconv.Itoa(columnar.Schema)})
	schema, sink := arrow.NewSchema(fields, &metadata), &librarySink{to: w}
	file, err := ipc.NewFileWriter(sink, ipc.WithSchema(schema))
	if err != nil {
		return err
	}
	batch, textBytes := array.NewRecordBuilder(memory.NewGoAllocator(), schema), 0
	flush := func() error {
		if textBytes = 0; batch.Field(0).Len() == 0 {
			return nil
		}
		return errors.Join(file.Write(batch.NewRecord()), sink.err)
	}
	err = t.eachColumns(columns, nil, func(*chunk) error {
		for i, c := range columns {
			textBytes += c.appendArrow(batch.Field(i))
		}
		if batch.Field(0).Len() >= batchRows || textBytes >= batchText {
			return flush()
		}
		return nil
	})
	if err == nil {
		err = flush()
	}
	if err != nil {
		return err
	}
	return errors.Join(file.Close(), sink.err)
}

// appendArrow returns the bytes of text that it appended.
func (c *column) appendArrow(to array.Builder) (textBytes int) {
	switch to := to.(type) {
	case *array.Int64Builder:
		to.AppendValues(c.integers, c.valid)
	case *array.Uint64Builder:
		to.AppendValues(arrow.Uint64Traits.CastFromBytes(arrow.Int64Traits.CastToBytes(c.integers)), c.valid)
	case *array.Float64Builder:
		to.AppendValues(c.floats, c.valid)
	case *array.StringBuilder:
		for _, value := range c.texts {
			to.BinaryBuilder.Append(value)
			textBytes += len(value)
		}
	}
	return textBytes
}
