package columnar

import (
	"errors"
	"io"
	"slices"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/ipc"
)

// ArrowMagic starts and ends an Arrow IPC file.
const ArrowMagic = "ARROW1"

// OpenArrow reads the footer of an Arrow IPC file, also known as Feather version 2.
func OpenArrow(in Input) (f *File, err error) {
	f = &File{kind: "Arrow", Metadata: map[string]string{}}
	defer f.guard(&err)
	if head := [4]byte{}; in.Size() >= 4 {
		if _, err := in.ReadAt(head[:], 0); err == nil && head == [4]byte{0xff, 0xff, 0xff, 0xff} {
			return nil, unsupported("this is an Arrow IPC stream, which can be cut short unnoticed: write it in the IPC file format")
		}
	}
	data, err := footer(in, ArrowMagic)
	if err != nil {
		return nil, f.damaged(err)
	}
	batches, err := checkArrowFooter(data)
	if err == nil {
		err = refuseJoined(in, ArrowMagic, in.Size()-int64(len(data))-batches)
	}
	if err != nil {
		return nil, f.damaged(err)
	}
	reader, err := ipc.NewFileReader(io.NewSectionReader(in, 0, in.Size()), ipc.WithAllocator(allocatorFor(in)), ipc.WithEnsureNativeEndian(true))
	if err != nil {
		return nil, f.damaged(err)
	}
	metadata := reader.Schema().Metadata()
	for i, key := range metadata.Keys() {
		f.Metadata[key] = metadata.Values()[i]
	}
	records := &arrowRecords{reader: reader}
	records.flatten(f, "", nil, reader.Schema().Fields())
	f.next = records.next
	return f, nil
}

// arrowRecords yields record batches in slices of at most batchRows.
type arrowRecords struct {
	reader *ipc.FileReader
	// paths holds, for each of File.Fields, its position at each level of structs.
	paths  [][]int
	record arrow.Record
	read   int   // records
	row    int64 // within the record
}

const batchRows = 16384

func (r *arrowRecords) flatten(f *File, prefix string, path []int, fields []arrow.Field) {
	for i, field := range fields {
		field.Name = prefix + field.Name
		if members, ok := field.Type.(*arrow.StructType); ok {
			r.flatten(f, field.Name+".", append(slices.Clone(path), i), members.Fields())
		} else if isPlain(field.Type) {
			f.Fields, r.paths = append(f.Fields, field), append(r.paths, append(slices.Clone(path), i))
		}
	}
}

func (r *arrowRecords) next(fields []int) (columns []arrow.Array, err error) {
	for r.record == nil || r.row >= r.record.NumRows() {
		if r.read >= r.reader.NumRecords() {
			return nil, errEnd
		}
		if r.record, err = r.reader.RecordAt(r.read); err != nil {
			return nil, err
		}
		if r.record.NumRows() < 0 {
			return nil, errors.New("a batch has a negative length")
		}
		r.read, r.row = r.read+1, 0
	}
	end := min(r.row+batchRows, r.record.NumRows())
	for _, field := range fields {
		column := r.record.Column(r.paths[field][0])
		for _, member := range r.paths[field][1:] {
			column = column.(*array.Struct).Field(member)
		}
		columns = append(columns, array.NewSlice(column, r.row, end))
	}
	r.row = end
	return columns, nil
}

// checkArrowFooter walks the schema in the footer's flatbuffer, and refuses a
// count of fields or metadata that the footer has no room for. An offset out of
// range panics. It returns where in the file the last record batch ends.
func checkArrowFooter(data []byte) (batchesEnd int64, err error) {
	// Slots in the tables of Arrow's File.fbs and Schema.fbs.
	const footerSchema, footerBatches, schemaFields, schemaMetadata, fieldChildren, fieldMetadata = 1, 3, 1, 2, 5, 6
	const deepest = 64
	follow := func(at uint32) uint32 { return at + littleEndian.Uint32(data[at:]) }
	slot := func(table, n uint32) (at uint32, present bool) {
		vtable := table - littleEndian.Uint32(data[table:])
		if entry := 4 + 2*n; entry < uint32(littleEndian.Uint16(data[vtable:])) {
			if offset := littleEndian.Uint16(data[vtable+entry:]); offset != 0 {
				return follow(table + uint32(offset)), true
			}
		}
		return 0, false
	}
	room := int64(len(data) / 4)
	vector := func(table, n uint32) (first, length uint32) {
		if at, present := slot(table, n); present {
			first, length = at+4, littleEndian.Uint32(data[at:])
		}
		room -= int64(length)
		return first, length
	}
	var fits func(table, children, metadata uint32, depth int) bool
	fits = func(table, children, metadata uint32, depth int) bool {
		vector(table, metadata)
		first, length := vector(table, children)
		ok := room >= 0 && depth <= deepest
		for i := uint32(0); ok && i < length; i++ {
			ok = fits(follow(first+4*i), fieldChildren, fieldMetadata, depth+1)
		}
		return ok
	}
	if schema, present := slot(follow(0), footerSchema); !present || !fits(schema, schemaFields, schemaMetadata, 0) {
		return 0, errors.New("its footer holds no valid schema")
	}
	if first, length := vector(follow(0), footerBatches); length > 0 {
		block := data[first+24*(length-1):] // an offset, and the lengths of the metadata and of the body
		batchesEnd = int64(littleEndian.Uint64(block) + uint64(littleEndian.Uint32(block[8:])) + littleEndian.Uint64(block[16:]))
	}
	return batchesEnd, nil
}
