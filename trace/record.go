package trace

import (
	"unsafe"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/memory"
)

// Record returns the batch as an Arrow record batch with the columns time,
// object and size, then those of op, retrieval, cost, client and next that are
// present. It shares the batch's memory, so it lasts until the batch is refilled.
func (b *Batch) Record() arrow.Record {
	var fields []arrow.Field
	var arrays []arrow.Array
	add := func(name string, kind arrow.DataType, values []byte, required bool) {
		if len(values) == 0 && !required {
			return
		}
		data := array.NewData(kind, b.Len(), []*memory.Buffer{nil, memory.NewBufferBytes(values)}, nil, 0, 0)
		fields = append(fields, arrow.Field{Name: name, Type: kind})
		arrays = append(arrays, array.MakeFromData(data))
	}
	add("time", arrow.FixedWidthTypes.Duration_ns, columnBytes(b.Time), true)
	add("object", arrow.PrimitiveTypes.Uint32, columnBytes(b.Object), true)
	add("size", arrow.PrimitiveTypes.Int64, columnBytes(b.Size), true)
	add("op", arrow.PrimitiveTypes.Uint8, columnBytes(b.Op), false)
	add("retrieval", arrow.FixedWidthTypes.Duration_ns, columnBytes(b.Retrieval), false)
	add("cost", arrow.PrimitiveTypes.Float64, columnBytes(b.Cost), false)
	add("client", arrow.PrimitiveTypes.Uint32, columnBytes(b.Client), false)
	add("next", arrow.PrimitiveTypes.Int64, columnBytes(b.Next), false)
	return array.NewRecord(arrow.NewSchema(fields, nil), arrays, int64(b.Len()))
}

// columnValue is what a column of a [Batch] holds.
type columnValue interface {
	~uint8 | ~uint32 | ~int64 | ~float64
}

// columnBytes returns the memory of a column.
func columnBytes[T columnValue](column []T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(column))), len(column)*int(unsafe.Sizeof(T(0))))
}
