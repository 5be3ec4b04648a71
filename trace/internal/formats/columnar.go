package formats

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"time"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/cachecost/cachecost/trace/format"
	"github.com/cachecost/cachecost/trace/internal/columnar"
	"github.com/cachecost/cachecost/trace/stored"
	"github.com/cachecost/cachecost/trace/usage"
)

// columnarFormat is a format of typed columns, which are mapped as those of a CSV file are.
func columnarFormat(name, about, magic string, open func(columnar.Input) (*columnar.File, error)) format.Format {
	return format.Format{
		Name: name, About: about,
		Detect: func(in format.Input) format.Match {
			return when(bytes.HasPrefix(in.Head, []byte(magic)) && (!in.Text || bytes.ContainsFunc(in.Head[:min(len(in.Head), 12)], isControl)), format.Certain)
		},
		Open: func(in format.Input) (format.Layout, error) {
			if s := in.Settings; len(s.Fields) > 0 || s.LogFormat+s.Delimiter != "" {
				return format.Layout{}, usage.Errorf("it names its own columns: leave out --fields, --log-format and --delimiter")
			}
			return format.Layout{Scan: func(ctx context.Context, file io.ReaderAt, size int64, out format.Sink) error {
				s := &columnScan{settings: in.Settings, out: out}
				s.open = func() (*columnar.File, error) { return open(io.NewSectionReader(file, 0, size)) }
				return s.run(ctx)
			}}, nil
		},
	}
}

// isControl tells the bytes after a magic number from a line of text that starts with the same letters.
func isControl(r rune) bool { return r < ' ' && r != '\t' && r != '\n' && r != '\r' }

// columnScan is one pass over a file of typed columns.
type columnScan struct {
	open     func() (*columnar.File, error)
	settings format.Settings
	out      format.Sink

	mapping *Mapping
	// used lists the columns that the mapping looks at.
	used    []int
	text    []byte
	buffers [3][]int64
}

func (s *columnScan) run(ctx context.Context) error {
	file, err := s.open()
	if err != nil {
		return err
	}
	if err := s.begin(file); err != nil {
		return err
	}
	for err == nil {
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		err = file.Visit(s.used, s.add)
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

// begin maps the columns.
func (s *columnScan) begin(file *columnar.File) error {
	var notes []string
	if number, own := file.Metadata[columnar.SchemaKey]; own {
		schema, _ := strconv.Atoi(number) // 0, which is refused, for what is no number
		if err := stored.CheckSchema("it", "trace", schema, columnar.Schema); err != nil {
			return err
		}
		notes = append(notes, fmt.Sprintf("written by cachecost, schema %d", schema))
	}
	columns, all := make([]Column, len(file.Fields)), make([]int, len(file.Fields))
	for i, field := range file.Fields {
		if all[i], columns[i].Name = i, field.Name; columnar.InSeconds(field.Type) {
			columns[i].Unit = time.Second
		}
	}
	sample, err := s.sample(all, len(columns))
	if err != nil { // the fault may lie in a column that plays no role
		if s.mapping, _ = NewMapping(columns, nil, s.settings); s.mapping != nil {
			sample, err = s.sample(s.usedOf(all), len(columns))
		}
	}
	if err != nil {
		return err
	}
	if s.mapping, err = NewMapping(columns, sample, s.settings); err != nil {
		return err
	}
	s.used = s.usedOf(all)
	return s.out.Begin(s.mapping.Has, append(notes, s.mapping.Notes...), s.mapping.Warnings)
}

func (s *columnScan) usedOf(all []int) []int {
	return slices.DeleteFunc(slices.Clone(all), func(i int) bool { return !s.mapping.Uses(i) })
}

// sample returns the first rows, with values in the given columns.
func (s *columnScan) sample(columns []int, width int) (sample [][][]byte, err error) {
	file, err := s.open()
	if err != nil || len(columns) == 0 {
		return nil, err
	}
	err = file.Visit(columns, func(arrays []arrow.Array) error {
		for range min(arrays[0].Len(), sampleLines) {
			sample = append(sample, make([][]byte, width))
		}
		for n, column := range columns {
			text := columnar.TextOf(arrays[n])
			for row := range sample {
				sample[row][column] = text([]byte{}, row)
			}
		}
		return nil
	})
	if errors.Is(err, io.EOF) {
		return nil, nil
	}
	return sample, err
}

// add passes on a batch: its leading plain rows in bulk, and the rest as text through the mapping.
func (s *columnScan) add(arrays []arrow.Array) error {
	done, err := s.addPlain(arrays)
	if err != nil || done == arrays[0].Len() {
		return err
	}
	texts, fields := make([]columnar.Text, len(arrays)), make([][]byte, slices.Max(s.used)+1)
	for n, column := range s.used {
		texts[n], fields[column] = columnar.TextOf(arrays[n]), []byte{}
	}
	var row format.Row
	for i := done; i < arrays[0].Len(); i++ {
		for n, column := range s.used {
			fields[column] = texts[n](fields[column][:0], i)
		}
		row = format.Blank()
		if err := s.out.Add(&row, s.mapping.Row(fields, &row)); err != nil {
			return err
		}
	}
	return nil
}
