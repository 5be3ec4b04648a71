package formats

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/cachecost/cachecost/trace/format"
	"github.com/cachecost/cachecost/trace/internal/scan"
	"github.com/cachecost/cachecost/trace/usage"
)

// role is the part that a column plays in a row.
type role int

const (
	roleKey       role = iota // several columns make one key
	roleHost                  // goes before the key
	roleQuery                 // goes after it
	roleRequest               // an HTTP request line, for key and operation
	roleTime                  // one column, or a date and a time of day
	roleSize                  // the whole object; several columns add up
	roleSent                  // stands in for the size: the first that has a value
	roleOp                    // the operation or HTTP method
	roleStatus                // the HTTP status
	roleRetrieval             // several columns add up
	roleCost
	roleHit
	roleClient
	roleFirst // a range's first byte
	roleLast  // and its last
	roleRange // both, as first-last
	roleCount // how many requests the row stands for
	roles
)

var roleNames = [roles]string{
	"key", "host", "query", "request", "time", "size", "sent", "op", "status", "retrieval", "cost", "hit", "client", "first", "last", "range", "count",
}

// Column is a column of a table.
type Column struct {
	// Name is empty in a table without a header.
	Name string
	// Unit is the length of 1, if the file says that the column holds times.
	Unit time.Duration

	// plain is the name as [plain] gives it, and stem that without its unit, if it has one.
	plain, stem string
}

// preset is what a format knows of its columns.
type preset struct {
	// columns gives each role's columns in the syntax of --columns, with | between alternatives.
	columns map[role]string
	// guessed says that the columns are only the usual names, to be checked against the rows.
	guessed bool
	// timeUnit is 0 if the size of the numbers must tell, or retrievalUnit if the column's name must.
	timeUnit, retrievalUnit time.Duration
	// block marks a trace of a disk, whose writes are replayed.
	block bool
	// sparse says that a row leaves out the fields that have no value.
	sparse bool
	// countsHits says that the hit column counts the hits among the requests that a row stands for.
	countsHits bool
	// point marks a fraction, besides the full stop.
	point byte
}

// plain reduces a column's name to lower-case letters and digits.
func plain(name string) string {
	if !strings.ContainsFunc(name, func(r rune) bool { return r < 'a' || r > 'z' }) {
		return name
	}
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, strings.ReplaceAll(name, "µ", "u"))
}

// unitSuffixes may end the name of a column of times, as in latency_ms or "Time (s)".
var unitSuffixes = []struct {
	unit  time.Duration
	words string
}{
	{time.Millisecond, "milliseconds millis msec ms"}, {time.Microsecond, "microseconds micros usec us"},
	{time.Nanosecond, "nanoseconds nanos nsec ns"}, {time.Second, "seconds secs sec s"},
}

// cutUnit splits a name into its plain stem and the unit that it ends with, if any.
func cutUnit(name string) (stem string, unit time.Duration) {
	stem = plain(name)
	name = strings.TrimRight(strings.ReplaceAll(name, "µ", "u"), ")] ")
	for _, suffix := range unitSuffixes {
		for word := range strings.FieldsSeq(suffix.words) {
			at := len(name) - len(word)
			if at < 1 || !strings.EqualFold(name[at:], word) {
				continue
			}
			before, first := rune(name[at-1]), rune(name[at])
			if !unicode.IsLetter(before) || unicode.IsLower(before) && unicode.IsUpper(first) || len(word) > 3 {
				return plain(name[:at]), suffix.unit
			}
		}
	}
	return stem, 0
}

// find returns the column with a name or a position from 1, or -1.
func find(columns []Column, name string, r role) int {
	wanted, best, closest := plain(name), -1, 0
	for i := range columns {
		c, closeness := &columns[i], 0
		if c.plain == "" && c.Name != "" {
			c.plain = cmp.Or(plain(c.Name), c.Name)
			if stem, unit := cutUnit(c.Name); unit != 0 {
				c.stem = stem
			}
		}
		switch {
		case c.Name == name && name != "":
			return i
		case wanted == "":
		case c.plain == wanted:
			closeness = 2
		case c.stem == wanted && (r == roleTime || r == roleRetrieval):
			closeness = 1
		}
		if closeness > closest {
			best, closest = i, closeness
		}
	}
	if best >= 0 || name == "" || name[0] > '9' {
		return best
	}
	if position, err := strconv.Atoi(name); err == nil && position >= 1 && position <= len(columns) {
		return position - 1
	}
	return -1
}

// findAll returns the columns of a+b+c, and the first name that is missing.
func findAll(columns []Column, names string, r role) (found []int, missing string) {
	if i := slices.IndexFunc(columns, func(c Column) bool { return c.Name == names }); i >= 0 {
		return []int{i}, ""
	}
	for name := range strings.SplitSeq(names, "+") {
		if i := find(columns, strings.TrimSpace(name), r); i >= 0 {
			found = append(found, i)
		} else {
			missing = cmp.Or(missing, name, "+")
		}
	}
	return found, missing
}

// assign gives each role its columns: the user's, or else the preset's first that the table has.
func (m *Mapping) assign(p preset, settings format.Settings, sample [][][]byte) error {
	var chosen [roles]bool
	for _, name := range slices.Sorted(maps.Keys(settings.Columns)) {
		aliases := map[string]string{"id": "key", "latency": "retrieval", "method": "op", "operation": "op", "timestamp": "time"}
		r := role(slices.Index(roleNames[:], cmp.Or(aliases[plain(name)], plain(name))))
		if r < 0 {
			return usage.Unknown("role in --columns", name, roleNames[:])
		}
		if chosen[r] = true; strings.EqualFold(settings.Columns[name], "none") {
			continue
		}
		if strings.TrimSpace(settings.Columns[name]) == "" {
			return usage.Errorf("--columns %s= names no column: give a name, a position or none", name)
		}
		var missing string
		if m.at[r], missing = findAll(m.columns, settings.Columns[name], r); missing != "" {
			return usage.Errorf("--columns %s: there is no column %.80q; the columns are %s", name, missing, m.listColumns())
		}
		if len(m.at[r]) > 1 && !slices.Contains([]role{roleKey, roleTime, roleSize, roleSent, roleRetrieval}, r) {
			return usage.Errorf("--columns %s takes one column", name)
		}
	}
	if chosen[roleKey] {
		chosen[roleQuery], chosen[roleHost] = true, chosen[roleHost] || !settings.KeepHost
	}
	chosen[roleSent] = chosen[roleSent] || chosen[roleSize]
	chosen[roleSize] = chosen[roleSize] || len(m.at[roleSent]) > 0
	for r := range roles {
		if !chosen[r] && (r != roleHost || !p.guessed || settings.KeepHost) {
			m.assignPreset(r, p, sample)
		}
	}
	return nil
}

func (m *Mapping) assignPreset(r role, p preset, sample [][][]byte) {
	for names := range strings.SplitSeq(p.columns[r], "|") {
		if names == "" {
			continue
		}
		found, missing := findAll(m.columns, names, r)
		if missing != "" || slices.ContainsFunc(found, m.uses) || p.guessed && !m.suits(r, found, sample) {
			continue
		}
		if m.at[r] = append(m.at[r], found...); r != roleSent || p.guessed {
			return
		}
	}
}

func (m *Mapping) uses(column int) bool {
	return slices.ContainsFunc(m.at[:], func(columns []int) bool { return slices.Contains(columns, column) })
}

// suits reports whether the values of columns with a likely name bear out the role.
func (m *Mapping) suits(r role, columns []int, sample [][][]byte) bool {
	fits := map[role]func([]byte) bool{
		roleOp:      func(v []byte) bool { return operationOf(v).known },
		roleStatus:  func(v []byte) bool { _, ok := statusOf(v); return ok },
		roleHit:     func(v []byte) bool { return outcomeOf(v) != format.Unlogged },
		roleRequest: func(v []byte) bool { method, _ := splitRequest(v); return operationOf(method).known },
		roleFirst:   scan.IsNumber,
		roleLast:    scan.IsNumber,
	}[r]
	if r == roleTime && len(columns) > 1 {
		fits = func(v []byte) bool { at := bytes.IndexByte(v, ':'); return at == 1 || at == 2 } // a time of day
	}
	values := valuesOf(sample, columns[len(columns)-1])
	if fits == nil || len(values) == 0 || slices.ContainsFunc(values, fits) {
		return true
	}
	if name := m.columns[columns[0]].Name; r == roleOp && plain(name) != "type" {
		m.warn("column %.40q holds no known operation (%.20q), so every row is a read", name, values[0])
	}
	return false
}

// valuesOf returns the values that a column has in the sample.
func valuesOf(sample [][][]byte, column int) (values [][]byte) {
	for _, fields := range sample {
		if column < len(fields) && !absent(fields[column]) {
			values = append(values, fields[column])
		}
	}
	return values
}

func (m *Mapping) columnName(i int) string {
	if m.columns[i].Name == "" {
		return "column " + strconv.Itoa(i+1)
	}
	return fmt.Sprintf("%.60s", m.columns[i].Name)
}

func (m *Mapping) listColumns() string {
	const most = 50
	var names []string
	for i := range m.columns[:min(most, len(m.columns))] {
		names = append(names, strconv.QuoteToGraphic(m.columnName(i)))
	}
	return strings.Join(names, ", ")
}

// describe notes which column plays which role.
func (m *Mapping) describe() {
	var parts []string
	for r, columns := range m.at {
		var names []string
		for _, i := range columns {
			names = append(names, m.columnName(i))
		}
		if joint := "+"; len(names) > 0 && role(r) != roleClient {
			if role(r) == roleSent {
				joint = " or "
			}
			parts = append(parts, roleNames[r]+"="+strings.Join(names, joint))
		}
	}
	m.Notes = slices.Insert(m.Notes, 0, "columns: "+strings.Join(parts, ", "))
}

// usual is the preset of a table of unknown origin: the names that people give to columns.
var usual = preset{guessed: true, columns: map[role]string{
	roleKey: "key|cachekey|objectkey|objectid|objid|object|obj|objectname|requesturi|requesturl|url|uri|clientrequesturi|httprequestrequesturl|" +
		"httprequesturi|httprequesturl|urloriginal|requestpath|urlpath|reqpath|httpurl|path|csuristem|csuri|filename|file|fileid|contentid|itemid|item|" +
		"resource|lbn|lba|blockid|block|sector|offset|address|hash|id",
	roleHost:    "reqhost|requesthost|clientrequesthost|httphost|vhost|servername|cshost|domain|hostname|host",
	roleQuery:   "querystring|querystr|csuriquery|urlquery",
	roleRequest: "request|requestline",
	roleTime: "date+time|timestamp|time|ts|datetime|unixtime|epoch|unix|clocktime|realtime|reqtime|eventtime|accesstime|arrivaltime|starttime|" +
		"timeiso8601|timelocal|edgestarttimestamp|msec|optime|date|t",
	roleSize: "objectsize|objsize|size|sizebytes|sizeinbytes|objectsizebytes|filesize|valuesize|iosize|" +
		"sizekb|sizekib|sizemb|sizemib|length|len",
	roleSent: "contentlength|bodybytessent|bytes|bytessent|responsesize|responsebytes|edgeresponsebytes|scbytes|httpresponsebodybytes|" +
		"httprequestresponsesize|downstreamcontentsize|bodybytes",
	roleOp: "op|operation|method|httpmethod|requestmethod|reqmethod|clientrequestmethod|csmethod|httprequestmethod|httprequestrequestmethod|" +
		"verb|optype|opcode|iotype|command|cmd|rw|type",
	roleStatus: "status|statuscode|httpstatus|responsestatus|responsecode|edgeresponsestatus|scstatus|httpresponsestatuscode|httprequeststatus|" +
		"downstreamstatus|response|code",
	roleRetrieval: "retrieval|retrievaltime|latency|fetchtime|responsetime|requesttime|timetaken|duration|elapsed|upstreamresponsetime",
	roleCost:      "cost|misscost|penalty|misspenalty",
	roleHit:       "hit|cachehit|cachestatus|upstreamcachestatus|cachecachestatus|xcache|cacheresult",
	roleClient:    "client|clientid|clientip|remoteaddr|remoteip|cip|ip|userid|user|host",
	roleFirst:     "rangestart|rangefirst|first",
	roleLast:      "rangeend|rangelast|last",
	roleCount:     "opcount",
}}
