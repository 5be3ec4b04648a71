package formats

import (
	"bytes"
	"fmt"

	"github.com/cachecost/cachecost/trace/format"
	"github.com/cachecost/cachecost/trace/internal/scan"
)

// UnknownOperation starts the reason for skipping a row whose operation means nothing to us.
const UnknownOperation = "unknown operation "

type operation struct {
	op format.Op
	// known is set for any word of a known log, and cached if it concerns a cache.
	known, cached bool
}

// operationOf reads the operations of HTTP, S3, key-value stores and SCSI, in any letter case.
func operationOf(word []byte) operation {
	var buffer [24]byte
	if len(word) > 0 && (word[0] == ' ' || word[len(word)-1] == ' ') {
		word = bytes.TrimSpace(word)
	}
	lower := buffer[:min(len(word), len(buffer))]
	for i := range lower {
		if lower[i] = word[i]; word[i]-'A' < 26 {
			lower[i] += 'a' - 'A'
		}
	}
	switch string(lower) {
	case "get", "read", "r", "gets", "get_lease", "rest.get.object", "28", "08", "8", "a8", "88", "0x28", "rs":
		return operation{format.Read, true, true}
	case "put", "write", "w", "set", "set_lease", "add", "replace", "cas", "append", "prepend", "incr", "decr", "update", "insert",
		"rest.put.object", "rest.copy.object", "2a", "0a", "a", "aa", "8a", "0x2a", "ws":
		return operation{format.Write, true, true}
	case "delete", "del", "remove", "rest.delete.object", "batch.delete.object":
		return operation{format.Delete, true, true}
	case "block-write":
		return operation{format.BlockWrite, true, true}
	case "head", "post", "options", "patch", "connect", "trace", "purge", "propfind", "pri":
		return operation{known: true}
	}
	for _, family := range [...]string{"rest.", "s3.", "batch.", "website.", "soap."} {
		if bytes.HasPrefix(lower, []byte(family)) {
			return operation{known: true}
		}
	}
	return operation{}
}

func statusOf(field []byte) (int, bool) {
	n, ok := scan.Uint(bytes.TrimSuffix(field, []byte(".0")))
	return int(n), ok && n < 1000 && (n >= 100 || string(field) == "000")
}

// splitRequest reads "GET /a b HTTP/1.1", whose protocol may be missing.
func splitRequest(line []byte) (method, target []byte) {
	method, target, _ = bytes.Cut(bytes.Trim(line, " "), []byte{' '})
	if at := bytes.LastIndexByte(target, ' '); at >= 0 && bytes.HasPrefix(target[at+1:], []byte("HTTP/")) {
		target = target[:at]
	}
	return method, bytes.Trim(target, " ")
}

// readOperation sets the operation and returns the status, 0 if there is none.
// Where there is one, a read needs 200 or 206, and a change any 2xx.
func (m *Mapping) readOperation(fields [][]byte, method []byte, row *format.Row) (status int, err error) {
	code := m.field(fields, roleStatus)
	status, ok := statusOf(code)
	if m.has(roleStatus) && !ok && string(code) != "-" && string(code) != "0" {
		return 0, fieldError(roleStatus, code, "is no HTTP status")
	}
	if m.Has&format.HasOp != 0 {
		found := operationOf(method)
		switch {
		case len(method) == 0 && !m.has(roleRequest):
			return 0, fieldError(roleOp, nil, "")
		case !found.known && m.has(roleStatus):
			return 0, format.Skip("other methods")
		case !found.known:
			return 0, m.skip(UnknownOperation, method)
		case !found.cached:
			return 0, m.skip("", method)
		}
		if row.Op = found.op; m.block && row.Op == format.Write {
			row.Op = format.BlockWrite
		}
	}
	if m.has(roleStatus) && status != 200 && status != 206 && (row.Op == format.Read || status/100 != 2) {
		return 0, m.skip("status ", code)
	}
	return status, nil
}

// skip returns the reason prefix+value, which it makes only once.
func (m *Mapping) skip(prefix string, value []byte) error {
	const most = 256
	m.text = append(append(m.text[:0], prefix...), value...)
	reason, ok := m.skips[string(m.text)]
	if !ok {
		if reason = format.Skip(fmt.Sprintf("%.60s", m.text)); m.skips == nil {
			m.skips = map[string]error{}
		}
		if len(m.skips) < most {
			m.skips[string(m.text)] = reason
		}
	}
	return reason
}

// outcomeOf reads what caches log of themselves: 1 or 0, HIT, RefreshHit, TCP_MISS, EXPIRED.
func outcomeOf(field []byte) format.Outcome {
	if len(field) == 0 {
		return format.Unlogged
	}
	var buffer [32]byte
	lower := buffer[:min(len(field), len(buffer))]
	for i := range lower {
		lower[i] = field[i] | 0x20
	}
	switch string(lower) {
	case "1", "1.0", "1,0", "true", "yes", "hit", "stale", "updating", "revalidated":
		return format.Hit
	case "0", "0.0", "0,0", "false", "no", "miss", "expired", "bypass", "pass", "dynamic", "originshieldhit":
		return format.Miss
	}
	switch hit, miss := bytes.Contains(lower, []byte("hit")), bytes.Contains(lower, []byte("miss")); {
	case hit && !miss:
		return format.Hit
	case miss && !hit:
		return format.Miss
	}
	return format.Unlogged
}
