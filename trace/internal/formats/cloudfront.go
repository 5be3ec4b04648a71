package formats

import (
	"bytes"
	"slices"
	"strings"
	"time"

	"github.com/cachecost/cachecost/trace/format"
)

func init() {
	register(format.Format{
		Name: "cloudfront", About: "Amazon CloudFront standard logs",
		Detect: func(in format.Input) format.Match {
			if _, header := headed(in, "x-edge-location", "cs-uri-stem"); header || hasMember(in, "x-edge-location") {
				return format.Certain
			}
			return when(splitAt(in, '\t').mostly(isCloudFront), format.Likely)
		},
		Open: openCloudFront,
	})
}

// cloudFrontFields is the order of a log that has lost its header.
var cloudFrontFields = strings.Fields(`date time x-edge-location sc-bytes c-ip cs-method cs(Host) cs-uri-stem sc-status cs(Referer)
	cs(User-Agent) cs-uri-query cs(Cookie) x-edge-result-type x-edge-request-id x-host-header cs-protocol cs-bytes time-taken
	x-forwarded-for ssl-protocol ssl-cipher x-edge-response-result-type cs-protocol-version fle-status fle-encrypted-fields c-port
	time-to-first-byte x-edge-detailed-result-type sc-content-type sc-content-len sc-range-start sc-range-end`)

var cloudFront = preset{retrievalUnit: time.Second, columns: map[role]string{
	roleTime: "date+time|timestamp", roleOp: "cs-method", roleStatus: "sc-status", roleHost: "cs(Host)", roleKey: "cs-uri-stem",
	roleQuery: "cs-uri-query", roleSent: "sc-content-len|sc-bytes", roleRetrieval: "time-taken", roleHit: "x-edge-result-type", roleClient: "c-ip",
}}

func isCloudFront(fields [][]byte) bool {
	return len(fields) >= 15 && bytes.HasSuffix(fields[6], []byte(".cloudfront.net")) && len(fields[0]) == len(time.DateOnly)
}

func openCloudFront(in format.Input) (format.Layout, error) {
	if isJSON(in) {
		return openJSON(in, cloudFront)
	}
	t, ok := headed(in, "cs-uri-stem", "sc-status")
	if !ok {
		t = splitAt(in, '\t')
		t.named(cloudFrontFields[:min(t.width(), len(cloudFrontFields))]...)
		if len(in.Settings.Fields) > 0 {
			t.named(in.Settings.Fields...)
		}
	} else if slices.ContainsFunc(t.lines[t.header+1:], func(l line) bool { return bytes.Contains(l.text, []byte{'\t'}) }) {
		header, columns := t.header, t.columns // the header is split by spaces, the rows by tabs
		t = splitAt(in, '\t')
		t.header, t.columns = header, columns
	}
	return t.layout(cloudFront, nil)
}
