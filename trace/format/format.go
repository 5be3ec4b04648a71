// Package format is the contract between the trace reader and a log format.
//
// A format says whether it recognises the first bytes of an input, and turns
// one line or record into a [Row]. The reader does the rest: it decompresses,
// splits the input, parses on all cores, and counts what was left out.
// Add a format with trace.RegisterFormat.
package format

import (
	"context"
	"errors"
	"io"
	"time"

	"github.com/cachecost/cachecost/trace/units"
)

// Format is one way to write down requests.
type Format struct {
	// Name is what --format takes.
	Name string
	// About describes the format in one line.
	About string
	// Detect says how well the input fits. Without it the format must be named.
	Detect func(Input) Match
	// Open works out how to read the input. It is called once for each file.
	Open func(Input) (Layout, error)
}

// Match is how well an input fits a format. The best match wins; a tie is an
// error that asks the user to choose.
type Match int

// The matches, from worst to best.
const (
	No       Match = iota
	Fallback       // nearly anything fits
	Possible       // a general form fits, such as a table
	Likely         // the rows have this format's shape
	Certain        // a magic number, or names that only this format uses
)

// Input is the start of one file, after decompression.
type Input struct {
	Name string
	// Head is the first bytes. Text is whole lines of UTF-8 with no byte-order mark.
	Head []byte
	// Whole is set when Head is all of the file.
	Whole bool
	// Text is set when Head does not look binary.
	Text     bool
	Settings Settings
}

// Settings are what the user said about the fields of a log.
type Settings struct {
	// Columns maps a role, such as key or time, to a column: a name, a position
	// from 1, a JSON path, several of these joined by +, or none.
	Columns map[string]string `yaml:"columns"`
	// Fields names, in order, the columns of a file that has no header.
	Fields []string `yaml:"fields"`
	// LogFormat is the nginx log_format of an access log.
	LogFormat string `yaml:"log-format"`
	// Delimiter splits a table's columns: one character, tab or space.
	Delimiter string `yaml:"delimiter"`
	// TimeUnit and RetrievalUnit are s, ms, us, ns or a duration such as 100ns.
	TimeUnit      string `yaml:"time-unit"`
	RetrievalUnit string `yaml:"retrieval-unit"`
	// TimeFormat spells dates as strftime does, such as %d/%m/%Y %H:%M:%S.
	TimeFormat string `yaml:"time-format"`
	// SizeUnit is the number of bytes that a logged size of 1 stands for.
	SizeUnit units.Bytes `yaml:"size-unit"`
	// DropQuery cuts each key at its first question mark.
	DropQuery bool `yaml:"drop-query"`
	// KeepHost and DropHost overrule the format on whether the host is part of the key.
	KeepHost bool `yaml:"keep-host"`
	DropHost bool `yaml:"drop-host"`
}

// Layout is how one file is read. Exactly one of NewParser and Scan is set.
type Layout struct {
	// Has lists what the rows hold besides a key.
	Has Fields
	// Notes tell the user how the file is read, and Warnings what is in doubt.
	Notes, Warnings []string

	// NewParser returns a parser for one goroutine.
	NewParser func() Parser
	// Start is the number of bytes of Head that come before the first row.
	Start int
	// RecordSize is the length of a binary record, or 0 for lines of text.
	RecordSize int
	// LineClock makes each line one second, blank lines too.
	LineClock bool

	// Scan reads a format that needs random access, or cannot be split. It is
	// called anew for each pass over the file, and must stop when out says so.
	// Has, Notes and Warnings are taken from its call of [Sink.Begin].
	Scan func(ctx context.Context, file io.ReaderAt, size int64, out Sink) error
}

// Parser reads the lines or records of a file, in any order.
type Parser interface {
	// Parse fills row, which comes as [Blank], from one record or one line
	// without its line end. The row may point into data, and into memory that
	// the next call reuses. A [Skip] or [ErrHeading] leaves the line out, a
	// usage error stops the reading, and any other error marks it malformed.
	Parse(data []byte, row *Row) error
}

// Sink takes what [Layout.Scan] reads. Only the reader implements it, and it may gain methods.
type Sink interface {
	// Begin comes once, before the first row.
	Begin(has Fields, notes, warnings []string) error
	// Add takes a row, with the error that [Parser.Parse] would give for it.
	Add(row *Row, problem error) error
}

// Skip is the reason why a well-formed row asks nothing of a cache, such as "method HEAD".
type Skip string

func (s Skip) Error() string { return string(s) }

// ErrHeading marks a line that is no row: a comment, or a header that is repeated.
var ErrHeading = errors.New("not a row")

// Fields is a set of the optional members of [Row].
type Fields uint16

// The optional members.
const (
	HasTime Fields = 1 << iota
	HasSize
	HasOp
	HasRange
	HasRetrieval
	HasCost
	HasOutcome
	HasClient
	HasRepeat
)

// Row is one entry of a log, as logged.
type Row struct {
	// Time counts from 1970, or from wherever the log's own clock starts.
	Time time.Duration
	// Key names the object. It is text: a number is written in decimal.
	Key []byte
	// Size is the whole object, or 0 if unknown. A read of size 0 is skipped.
	Size units.Bytes
	// Range is the part that was asked for.
	Range Range
	// Retrieval is how long the server took; negative if it does not say.
	Retrieval time.Duration
	// Cost is the log's own cost of a miss, finite and not negative.
	Cost float64
	// Client names who asked.
	Client []byte
	// Repeat is how many requests in a row this one stands for.
	Repeat int64
	// Misses is how many of these, the first ones, missed although Outcome is [Hit].
	Misses  int64
	Op      Op
	Outcome Outcome
}

// Blank returns a single read of size 1 about which nothing else is known.
func Blank() Row { return Row{Size: 1, Retrieval: -1, Repeat: 1} }

// Range is a part of an object. The zero Range is all of it.
type Range struct{ Offset, Length units.Bytes }

// Op is what a row did.
type Op uint8

// The operations.
const (
	Read Op = iota
	Write
	Delete
	BlockWrite // a write to a disk, which is replayed as a read unless the user says otherwise
)

// Outcome is what the log's own cache did with a request.
type Outcome uint8

// The outcomes.
const (
	Unlogged Outcome = iota
	Hit
	Miss
)
