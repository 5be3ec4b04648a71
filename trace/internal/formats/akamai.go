package formats

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/cachecost/cachecost/trace/format"
	"github.com/cachecost/cachecost/trace/internal/scan"
)

func init() {
	register(format.Format{
		Name: "akamai", About: "Akamai DataStream 2, as JSON or structured (--fields gives the stream's own order)",
		Detect: detectAkamai, Open: openAkamai,
	})
}

var akamai = preset{sparse: true, retrievalUnit: time.Millisecond, columns: map[role]string{
	roleTime: "reqTimeSec", roleOp: "reqMethod", roleStatus: "statusCode", roleHost: "reqHost", roleKey: "reqPath", roleQuery: "queryStr",
	roleSize: "objSize", roleSent: "rspContentLen|bytes", roleRange: "range", roleHit: "cacheStatus", roleClient: "cliIP",
	roleRetrieval: "turnAroundTimeMSec+transferTimeMSec|turnAroundTimeMSec|transferTimeMSec",
}}

// akamaiOrder is the order of Akamai's own example, from the bytes on.
var akamaiOrder = strings.Fields(`bytes cliIP statusCode proto reqHost reqMethod reqPath reqPort rspContentLen rspContentType UA
	tlsOverheadTimeMSec tlsVersion objSize uncompressedSize overheadBytes totalBytes queryStr breadcrumbs accLang cookie range referer
	xForwardedFor maxAgeSec reqEndTimeMSec errorCode turnAroundTimeMSec transferTimeMSec dnsLookupTimeMSec lastByte edgeIP country state
	city serverCountry billingRegion cacheStatus`)

func detectAkamai(in format.Input) format.Match {
	_, header := headed(in, "reqTimeSec", "reqPath")
	if hasMember(in, "reqTimeSec") || header || hasColumns(new(table).named(in.Settings.Fields...).columns, "reqTimeSec") {
		return format.Certain
	}
	_, ok := shaped(in, isAkamai)
	return when(ok && !describesColumns(in.Settings), format.Likely)
}

// akamaiPlaces finds the run "status protocol host METHOD path", and the epoch time before it.
func akamaiPlaces(fields [][]byte) (when, status int) {
	for status = 3; status+4 < len(fields); status++ {
		if _, ok := statusOf(fields[status]); ok && bytes.HasPrefix(bytes.ToUpper(fields[status+1]), []byte("HTTP")) && operationOf(fields[status+3]).known {
			isEpoch := func(field []byte) bool { n, _, _ := scan.Scaled(field, 1, '.'); return n > 1e9 && n < 4e9 }
			if status > 3 && isEpoch(fields[3]) {
				return 3, status
			}
			return slices.IndexFunc(fields[:status-2], isEpoch), status
		}
	}
	return -1, -1
}

func isAkamai(fields [][]byte) bool {
	when, _ := akamaiPlaces(fields)
	return when >= 0
}

func openAkamai(in format.Input) (format.Layout, error) {
	if isJSON(in) {
		return openJSON(in, akamai, "reqTimeSec", "queryStr", "objSize", "rspContentLen", "bytes", "range", "cacheStatus")
	}
	if t, ok := headed(in, "reqTimeSec", "reqPath"); ok {
		return t.layout(akamai, nil)
	}
	if fields := strings.Fields(strings.Join(in.Settings.Fields, " ")); len(fields) > 0 {
		t, ok := shaped(in, func(row [][]byte) bool { return len(row) == len(fields) })
		if !ok {
			return format.Layout{}, fmt.Errorf("--fields names %d fields, but the lines have %d: list every field of the stream, in order", len(fields), splitAt(in, ' ').width())
		}
		return t.named(fields...).layout(akamai, atLeast(len(fields)))
	}
	t, ok := shaped(in, isAkamai)
	if !ok {
		return format.Layout{}, errors.New("its fields are not in the usual order: list the stream's fields with --fields")
	}
	names, sure := t.akamaiNames()
	layout, err := t.named(names...).layout(akamai, atLeast(len(names)))
	if sure {
		layout.Notes = append(layout.Notes, "the fields are taken to be in the order of Akamai's example (see --fields)")
	} else {
		layout.Warnings = append(layout.Warnings, fmt.Sprintf("the fields are not those of Akamai's example, so their places are a guess, "+
			"and none after %s is read: list the stream's fields with --fields", names[len(names)-1]))
	}
	return layout, err
}

// akamaiNames names the fields by the example's order, as far as the values bear it out.
func (t *table) akamaiNames() (names []string, sure bool) {
	when, status := akamaiPlaces(t.lines[slices.IndexFunc(t.lines, func(l line) bool { return isAkamai(l.fields) })].fields)
	names = append(make([]string, status-2), akamaiOrder...)
	names[when] = "reqTimeSec"
	holds := func(name string, fits func([]byte) bool) bool {
		at := slices.Index(names, name)
		return t.mostly(func(fields [][]byte) bool { return at < len(fields) && (absent(fields[at]) || fits(fields[at])) })
	}
	last := "cacheStatus"
	switch {
	case !holds("reqPort", isNumeric) || !holds("rspContentLen", isNumeric):
		last = "reqPath"
	case !holds("tlsVersion", func(v []byte) bool { return !isNumeric(v) && len(v) < 10 }) || !holds("totalBytes", isNumeric) || !holds("queryStr", func([]byte) bool { return true }):
		last = "rspContentLen"
	case !holds("transferTimeMSec", isNumeric) || !holds("cacheStatus", func(v []byte) bool { return outcomeOf(v) != format.Unlogged }):
		last = "queryStr"
	}
	return names[:slices.Index(names, last)+1], len(names) == t.width() && last == "cacheStatus"
}
