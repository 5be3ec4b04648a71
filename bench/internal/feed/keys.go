package feed

import "github.com/cachecost/cachecost/trace"

// Keys remembers the key of each object of a trace.
type Keys struct {
	text []byte
	ends []int // of each key in text
}

// Watch returns rows, which come from reader, and notes their keys. The reader must keep its rows.
func (k *Keys) Watch(reader *trace.Reader, rows trace.Stream) trace.Stream {
	return Tap(rows, func(b *trace.Batch) error {
		for i, id := range b.Object {
			if int(id) == len(k.ends) {
				k.text = append(k.text, reader.Row(i).Key...)
				k.ends = append(k.ends, len(k.text))
			}
		}
		return nil
	})
}

// Key returns the key of an object that has gone by.
func (k *Keys) Key(id trace.ObjectID) string {
	start := 0
	if id > 0 {
		start = k.ends[id-1]
	}
	return string(k.text[start:k.ends[id]])
}
