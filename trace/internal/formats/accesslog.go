package formats

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"time"

	"github.com/cachecost/cachecost/trace/format"
	"github.com/cachecost/cachecost/trace/internal/scan"
)

func init() {
	register(format.Format{
		Name: "access-log", About: "Apache and nginx logs: Common, Combined, or as --log-format describes them",
		Detect: func(in format.Input) format.Match {
			if in.Settings.LogFormat != "" {
				return format.Certain
			}
			return when(accessTable(in).mostly(func(fields [][]byte) bool { return dateAt(fields) >= 0 }), format.Likely)
		},
		Open: openAccessLog,
	})
}

// The places of the Common Log Format, counted from 0.
const (
	accessHost  = 1 // in place of the identity, which nothing logs
	accessTime  = 3
	accessExtra = 7
)

func accessTable(in format.Input) *table {
	return newTable(in, func() splitter { return new(grouped) })
}

// isLogDate reports whether a field starts as 01/Aug/1995:02:00:00 or 1995-08-01T02:00:00 does.
func isLogDate(field []byte) bool {
	return len(field) >= 19 && scan.IsDigit(field[0]) && (field[2] == '/' && field[6] == '/' && field[11] == ':' || field[4] == '-' && field[13] == ':')
}

// dateAt finds the date that a request, a status and a size follow, or gives -1.
func dateAt(fields [][]byte) int {
	at := slices.IndexFunc(fields, isLogDate)
	if at < 1 || at+3 >= len(fields) || len(fields[at+2]) != 3 || !scan.IsDigit(fields[at+2][0]) {
		return -1
	}
	return at
}

var errNoAccess = errors.New(`the line lacks [date] "request" status bytes`)

// commonPlaces moves a line's fields to the places of the Common Log Format.
// With virtual set, the line starts with the server's name.
func commonPlaces(fields [][]byte, virtual bool) ([][]byte, error) {
	at := dateAt(fields)
	if at < 0 {
		return fields, errNoAccess
	}
	client, host := fields[0], fields[0]
	if virtual {
		client = fields[1]
	}
	for ; at < accessTime; at++ {
		fields = slices.Insert(fields, 0, nil)
	}
	fields = fields[at-accessTime:]
	fields[0], fields[accessHost] = client, host
	for i := accessExtra; i < len(fields); i++ {
		_, fields[i] = labelled(fields[i])
	}
	return fields, nil
}

// labelled splits a field such as rt=0.082 or uct="0.001".
func labelled(field []byte) (label, value []byte) {
	for i, c := range field[:min(len(field), 32)] {
		if c == '=' && i > 0 {
			return field[:i], bytes.Trim(field[i+1:], `"`)
		} else if c|0x20-'a' >= 26 && c != '_' {
			break
		}
	}
	return nil, field
}

func openAccessLog(in format.Input) (format.Layout, error) {
	if in.Settings.LogFormat != "" {
		return openLogFormat(in)
	}
	t := accessTable(in).named("client", "host", "user", "time", "request", "status", "bytes")
	p := preset{columns: map[role]string{roleClient: "client", roleTime: "time", roleRequest: "request", roleStatus: "status", roleSent: "bytes"}}
	virtual := t.mostly(func(fields [][]byte) bool { // and not a list of forwarding addresses
		return dateAt(fields) == accessTime+1 && !bytes.HasSuffix(fields[0], []byte{','}) && len(fields[1]) > 1 && bytes.ContainsAny(fields[0], "abcdefghijklmnopqrstuvwxyz")
	})
	if virtual {
		p.columns[roleHost] = "host"
	}
	notes := t.readExtras(&p)
	layout, err := t.layout(p, func(fields [][]byte) ([][]byte, error) { return commonPlaces(fields, virtual) })
	layout.Notes = append(layout.Notes, notes...)
	return layout, err
}

var (
	nginxSeconds = regexp.MustCompile(`^[0-9]+\.[0-9]{3}$`)
	timeLabel    = regexp.MustCompile(`^(rt|request_time|req_time|reqtime)$`)
	cacheWord    = regexp.MustCompile(`^(HIT|MISS|EXPIRED|STALE|UPDATING|REVALIDATED|BYPASS|TCP_[A-Z_:]+)$`)
)

// readExtras looks for a retrieval time and a cache status in what sites add after the size.
func (t *table) readExtras(p *preset) (notes []string) {
	for place := accessExtra; place < 40; place++ {
		extra := func(fields [][]byte) (label, value []byte) {
			if at := dateAt(fields); at >= 0 {
				return labelled(fieldAt(fields, at+place-accessTime))
			}
			return nil, nil
		}
		column := strconv.Itoa(place + 1)
		switch timed := p.columns[roleRetrieval] != "" || t.in.Settings.Columns["retrieval"] != ""; {
		case !timed && t.mostly(func(f [][]byte) bool {
			label, value := extra(f)
			return timeLabel.Match(label) || label == nil && nginxSeconds.Match(value)
		}):
			p.columns[roleRetrieval], p.retrievalUnit = column, time.Second
		case p.columns[roleHit] == "" && t.count(func(f [][]byte) bool { _, value := extra(f); return cacheWord.Match(value) }) > 0:
			p.columns[roleHit] = column
		case !timed && t.mostly(func(f [][]byte) bool { _, value := extra(f); return isNumeric(value) }):
			notes = append(notes, fmt.Sprintf("field %s is not read; if it is Apache's %%D, give --columns retrieval=%[1]s --retrieval-unit us", column))
		}
	}
	if p.columns[roleRetrieval] != "" {
		return nil
	}
	return notes[:min(len(notes), 1)]
}
