package columnar

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math/big"
	"strings"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/decimal128"
	"github.com/apache/arrow/go/v15/arrow/memory"
	"github.com/apache/arrow/go/v15/parquet"
	"github.com/apache/arrow/go/v15/parquet/compress"
	"github.com/apache/arrow/go/v15/parquet/file"
	"github.com/apache/arrow/go/v15/parquet/schema"
	"github.com/apache/thrift/lib/go/thrift"
)

// ParquetMagic starts and ends a Parquet file.
const ParquetMagic = "PAR1"

// OpenParquet reads the footer of a Parquet file. It uses the library's column
// readers and not its pqarrow package, which links gRPC and decodes in
// goroutines whose panics cannot be recovered.
func OpenParquet(in Input) (f *File, err error) {
	f = &File{kind: "Parquet", Metadata: map[string]string{}}
	defer f.guard(&err)
	data, err := footer(in, ParquetMagic)
	if err != nil {
		return nil, f.damaged(err)
	}
	if err := checkParquetFooter(data); err != nil {
		return nil, f.damaged(fmt.Errorf("its footer: %w", err))
	}
	groups := &rowGroups{allocator: allocatorFor(in), size: in.Size()}
	properties := parquet.NewReaderProperties(groups.allocator)
	properties.BufferedStreamEnabled, properties.BufferSize = true, 1<<20
	if groups.reader, err = file.NewParquetReader(io.NewSectionReader(in, 0, in.Size()), file.WithReadProps(properties)); err != nil {
		return nil, f.damaged(err)
	}
	metadata := groups.reader.MetaData()
	spare := in.Size() - int64(len(data))
	for i := range metadata.RowGroups {
		for _, column := range metadata.RowGroups[i].Columns {
			if column.MetaData != nil {
				spare -= column.MetaData.TotalCompressedSize
			}
		}
	}
	if err := refuseJoined(in, ParquetMagic, spare); err != nil {
		return nil, f.damaged(err)
	}
	for _, pair := range metadata.KeyValueMetadata() {
		f.Metadata[pair.GetKey()] = pair.GetValue()
	}
	for i := range metadata.Schema.NumColumns() {
		if column := metadata.Schema.Column(i); column.MaxRepetitionLevel() == 0 {
			f.Fields = append(f.Fields, arrow.Field{Name: column.Path(), Type: arrowType(column), Nullable: column.MaxDefinitionLevel() > 0})
			groups.leaves = append(groups.leaves, i)
		}
	}
	f.next = groups.next
	return f, nil
}

// checkParquetFooter walks the footer without building it, and refuses a count
// that the footer has no room for.
func checkParquetFooter(data []byte) error {
	const fileSchema, elementChildren = 2, 5 // field numbers in parquet.thrift
	ctx := context.Background()
	p := thrift.NewTCompactProtocolConf(&thrift.TMemoryBuffer{Buffer: bytes.NewBuffer(data)}, &thrift.TConfiguration{MaxMessageSize: int32(len(data)) + 1})
	// walk reads a struct, and hands its field of the given number to check.
	walk := func(number int16, check func() error) error {
		_, err := p.ReadStructBegin(ctx)
		for err == nil {
			var kind thrift.TType
			var id int16
			switch _, kind, id, err = p.ReadFieldBegin(ctx); {
			case err != nil:
			case kind == thrift.STOP:
				return p.ReadStructEnd(ctx)
			case id == number:
				err = check()
			default:
				err = p.Skip(ctx, kind)
			}
		}
		return err
	}
	return walk(fileSchema, func() error {
		_, elements, err := p.ReadListBegin(ctx)
		for left := elements; left > 0 && err == nil; left-- {
			err = walk(elementChildren, func() error {
				children, err := p.ReadI32(ctx)
				if err == nil && int(children) >= left {
					return fmt.Errorf("a group claims %d columns", children)
				}
				return err
			})
		}
		return err
	})
}

// rowGroups yields the row groups in runs of at most batchRows.
type rowGroups struct {
	reader    *file.Reader
	allocator memory.Allocator
	size      int64
	leaves    []int // the Parquet column of each of File.Fields
	columns   []file.RecordReader
	opened    int   // row groups
	left      int64 // rows in the open one
	rows      int64 // in all that were opened
}

func (g *rowGroups) next(fields []int) ([]arrow.Array, error) {
	for g.left == 0 {
		if g.opened == g.reader.NumRowGroups() {
			if g.rows != g.reader.NumRows() {
				return nil, fmt.Errorf("it holds %d rows and claims %d", g.rows, g.reader.NumRows())
			}
			return nil, errEnd
		}
		if err := g.open(fields); err != nil {
			return nil, err
		}
	}
	n := min(g.left, batchRows)
	g.left -= n
	arrays := make([]arrow.Array, len(fields))
	for i, column := range g.columns {
		column.Reset()
		read, err := column.ReadRecords(n)
		switch {
		case err != nil:
			return nil, err
		case read != n:
			return nil, errors.New("a column ends early or cannot be decoded")
		}
		arrays[i] = g.array(column, g.reader.MetaData().Schema.Column(g.leaves[fields[i]]), int(n))
	}
	return arrays, nil
}

func (g *rowGroups) open(fields []int) error {
	group := g.reader.RowGroup(g.opened)
	g.opened, g.left, g.rows, g.columns = g.opened+1, group.NumRows(), g.rows+group.NumRows(), nil
	if g.left < 0 {
		return errors.New("a row group has a negative length")
	}
	for _, field := range fields {
		leaf := g.leaves[field]
		description := g.reader.MetaData().Schema.Column(leaf)
		chunk, err := group.MetaData().ColumnChunk(leaf)
		if err != nil {
			return err
		}
		if chunk.NumValues() != g.left || chunk.TotalCompressedSize() > g.size {
			return fmt.Errorf("column %q does not match its row group", description.Path())
		}
		if _, err := compress.GetCodec(chunk.Compression()); err != nil {
			return unsupported("this Parquet file's compression cannot be read: write it with zstd, snappy, gzip or brotli")
		}
		for _, encoding := range chunk.Encodings() {
			if name := encoding.String(); strings.Contains(name, "SPLIT") {
				return unsupported(fmt.Sprintf("column %q has the encoding %s, which cannot be read: write the file as Parquet version 1", description.Path(), name))
			}
		}
		pages, err := group.GetColumnPageReader(leaf)
		if err != nil {
			return err
		}
		levels := file.LevelInfo{NullSlotUsage: 1, DefLevel: description.MaxDefinitionLevel()}
		column := file.NewRecordReader(description, levels, arrow.BinaryTypes.Binary, g.allocator, g.reader.BufferPool())
		column.SetPageReader(pages)
		g.columns = append(g.columns, column)
	}
	return nil
}

// array takes the n values that column has just read.
func (g *rowGroups) array(column file.RecordReader, description *schema.Column, n int) arrow.Array {
	kind := arrowType(description)
	var raw arrow.Array
	if binary, ok := column.(file.BinaryRecordReader); ok {
		raw = binary.GetBuilderChunks()[0]
	} else {
		layout := kind
		if kind.ID() == arrow.DECIMAL128 || description.PhysicalType() == parquet.Types.Int96 {
			layout = &arrow.FixedSizeBinaryType{ByteWidth: description.PhysicalType().ByteSize()}
		}
		buffers := []*memory.Buffer{column.ReleaseValidBits(), column.ReleaseValues()}
		raw = array.MakeFromData(array.NewData(layout, n, buffers, nil, int(column.NullCount()), 0))
	}
	if arrow.TypeEqual(raw.DataType(), kind) {
		return raw
	}
	return g.decode(raw.(byteValues), description.PhysicalType(), kind)
}

// decode turns the bytes of decimals and of INT96 timestamps into Arrow's form.
func (g *rowGroups) decode(raw byteValues, physical parquet.Type, kind arrow.DataType) arrow.Array {
	out := array.NewBuilder(g.allocator, kind)
	for i := range raw.Len() {
		switch value := raw.Value(i); {
		case raw.IsNull(i):
			out.AppendNull()
		case physical == parquet.Types.Int96:
			out.(*array.TimestampBuilder).Append(arrow.Timestamp(parquet.Int96(value).ToTime().UnixNano()))
		case physical == parquet.Types.Int32:
			out.(*array.Decimal128Builder).Append(decimal128.FromI64(int64(int32(littleEndian.Uint32(value)))))
		case physical == parquet.Types.Int64:
			out.(*array.Decimal128Builder).Append(decimal128.FromI64(int64(littleEndian.Uint64(value))))
		default: // big-endian two's complement
			number := new(big.Int).SetBytes(value)
			if len(value) > 0 && value[0] >= 0x80 {
				number.Sub(number, new(big.Int).Lsh(big.NewInt(1), 8*uint(len(value))))
			}
			out.(*array.Decimal128Builder).Append(decimal128.FromBigInt(number))
		}
	}
	return out.NewArray()
}

// arrowType returns the type in which a column's values are given. Booleans come as bytes.
func arrowType(column *schema.Column) arrow.DataType {
	unsigned := false
	switch logical := column.LogicalType().(type) {
	case *schema.DecimalLogicalType:
		return &arrow.Decimal128Type{Precision: logical.Precision(), Scale: logical.Scale()}
	case *schema.TimestampLogicalType:
		return &arrow.TimestampType{Unit: map[schema.TimeUnitType]arrow.TimeUnit{
			schema.TimeUnitMillis: arrow.Millisecond, schema.TimeUnitMicros: arrow.Microsecond, schema.TimeUnitNanos: arrow.Nanosecond,
		}[logical.TimeUnit()]}
	case *schema.TimeLogicalType:
		return map[schema.TimeUnitType]arrow.DataType{
			schema.TimeUnitMillis: arrow.FixedWidthTypes.Time32ms, schema.TimeUnitMicros: arrow.FixedWidthTypes.Time64us,
			schema.TimeUnitNanos: arrow.FixedWidthTypes.Time64ns,
		}[logical.TimeUnit()]
	case schema.DateLogicalType:
		return arrow.FixedWidthTypes.Date32
	case *schema.IntLogicalType:
		unsigned = !logical.IsSigned()
	}
	switch physical := column.PhysicalType(); {
	case physical == parquet.Types.Boolean:
		return arrow.PrimitiveTypes.Uint8
	case physical == parquet.Types.Int32 && unsigned:
		return arrow.PrimitiveTypes.Uint32
	case physical == parquet.Types.Int32:
		return arrow.PrimitiveTypes.Int32
	case physical == parquet.Types.Int64 && unsigned:
		return arrow.PrimitiveTypes.Uint64
	case physical == parquet.Types.Int64:
		return arrow.PrimitiveTypes.Int64
	case physical == parquet.Types.Int96:
		return &arrow.TimestampType{Unit: arrow.Nanosecond}
	case physical == parquet.Types.Float:
		return arrow.PrimitiveTypes.Float32
	case physical == parquet.Types.Double:
		return arrow.PrimitiveTypes.Float64
	case physical == parquet.Types.FixedLenByteArray:
		return &arrow.FixedSizeBinaryType{ByteWidth: column.TypeLength()}
	}
	return arrow.BinaryTypes.Binary
}
