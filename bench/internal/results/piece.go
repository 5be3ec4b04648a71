package results

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"path"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace/stored"
)

// Key is all that a piece's result depends on.
type Key struct {
	// Trace is a digest of the trace's files.
	Trace string `json:"trace"`
	// Policy is empty for the piece that holds a trace's bounds. Size then lists all sizes.
	Policy string `json:"policy"`
	Size   string `json:"size"`
	// Settings holds those that can change this result, by their keys in an experiment file.
	Settings map[string]json.RawMessage `json:"settings"`
	// Plan is a digest of the plan file, if there is one.
	Plan string `json:"plan,omitempty"`
	// Behaviour is the version of the readers and the engine, and PolicyVersion the policy's own.
	Behaviour     int `json:"behaviour"`
	PolicyVersion int `json:"policy_version"`
	// Defaults holds the default of each of the policy's parameters.
	Defaults map[string]string `json:"defaults,omitempty"`
}

// Digest returns 128 bits of the SHA-256 of data, in hexadecimal.
func Digest(data []byte) string {
	sum := sha256.Sum256(data)
	return hex.EncodeToString(sum[:digestLength/2])
}

const digestLength = 32

var unsafeInName = regexp.MustCompile(`[^a-z0-9.]+`)

// FileName returns the name of the piece's file: words for people, then a digest of the key.
func (k Key) FileName(traceFile string) (string, error) {
	data, err := json.Marshal(k)
	words := []string{path.Base(filepath.ToSlash(traceFile)), k.Policy, strings.ReplaceAll(k.Size, "%", "pct")}
	if k.Policy == "" {
		words = []string{words[0], "bounds"}
	}
	for i, word := range words {
		word = strings.Trim(unsafeInName.ReplaceAllString(strings.ToLower(word), "-"), "-.")
		words[i] = word[:min(len(word), 48)]
	}
	return strings.Join(append(words, Digest(data)), "_") + ".json", err
}

// pieceFile is a comparison, as replay writes it, with a label.
type pieceFile struct {
	replay.Comparison
	Piece label `json:"piece"`
}

type label struct {
	File string `json:"file"`
	Key
	// Checksum is the digest of the file with zeros in this place. It comes last.
	Checksum string `json:"checksum"`
}

var noChecksum = strings.Repeat("0", digestLength)

// ErrDamaged marks a file that is not as it was written.
var ErrDamaged = errors.New("damaged")

// EncodePiece returns the content of a piece's file.
func EncodePiece(name string, key Key, c *replay.Comparison) ([]byte, error) {
	var file bytes.Buffer
	if err := stored.EncodeJSON(&file, pieceFile{*c, label{name, key, noChecksum}}); err != nil {
		return nil, err
	}
	data := file.Bytes()
	copy(data[bytes.LastIndex(data, []byte(noChecksum)):], Digest(data))
	return data, nil
}

// DecodePiece reads what [EncodePiece] gave for the same name. The error is
// [ErrDamaged] for anything else, unless a newer release wrote it.
func DecodePiece(name string, data []byte) (*replay.Comparison, error) {
	var file pieceFile
	err := json.Unmarshal(data, &file) // a member of the wrong type does not hide the schema
	if file.Schema > replay.Schema {
		return nil, fmt.Errorf("%w, or delete the file", stored.CheckSchema(name, "result", file.Schema, replay.Schema))
	}
	checksum := file.Piece.Checksum
	at := bytes.LastIndex(data, []byte(checksum))
	if err != nil || file.Piece.File != name || len(checksum) != digestLength || at < 0 {
		return nil, ErrDamaged
	}
	blanked := bytes.Clone(data)
	if copy(blanked[at:], noChecksum); Digest(blanked) != checksum {
		return nil, ErrDamaged
	}
	return &file.Comparison, nil
}
