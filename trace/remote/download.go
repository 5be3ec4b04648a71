package remote

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/zeebo/xxh3"

	"github.com/cachecost/cachecost/trace/units"
)

var (
	errChanged = errors.New("it changed on the server while it was read: run again, or read a copy that stays as it is")
	errSilent  = errors.New("the server stopped sending")
)

// stamp is what a server says of an object's version.
type stamp struct {
	tag      string
	modified time.Time
	size     int64 // -1 if unknown
}

func stampOf(h http.Header, size int64) stamp {
	modified, _ := http.ParseTime(h.Get("Last-Modified")) // the zero time stands for none
	return stamp{strings.Trim(strings.TrimPrefix(h.Get("ETag"), "W/"), `"`), modified, size}
}

// version is empty if the stamp cannot tell two contents apart.
func (s stamp) version() string {
	switch {
	case s.tag != "":
		return s.tag
	case !s.modified.IsZero():
		return s.modified.UTC().Format(time.RFC3339)
	}
	return ""
}

func (s stamp) contradicts(other stamp) bool {
	switch {
	case s.size >= 0 && other.size >= 0 && s.size != other.size:
		return true
	case s.tag != "" && other.tag != "":
		return s.tag != other.tag
	}
	return !s.modified.IsZero() && !other.modified.IsZero() && s.modified.Unix() != other.modified.Unix()
}

// A getter asks once for an object from an offset on. The server may answer from another.
type getter func(ctx context.Context, offset int64) (io.ReadCloser, http.Header, error)

// download reads an object over as many connections as it takes.
type download struct {
	ctx    context.Context
	cancel context.CancelFunc
	want   stamp
	get    getter

	body     io.Reader // nil between connections
	hangUp   context.CancelCauseFunc
	offset   int64
	sum      xxh3.Hasher // of the bytes before offset
	failures backoff
	err      error
}

func newDownload(ctx context.Context, want stamp, get getter) *download {
	d := &download{want: want, get: get}
	d.ctx, d.cancel = context.WithCancel(ctx)
	return d
}

func (d *download) Close() error {
	d.cancel()
	return nil
}

func (d *download) Read(p []byte) (n int, err error) {
	for n == 0 && d.err == nil && len(p) > 0 {
		if n, err = d.readOnce(p); err == nil {
			continue
		}
		d.hangUp(nil)
		if d.body = nil; errors.Is(err, io.EOF) {
			d.err = io.EOF
		} else if err = d.failures.wait(d.ctx, err); err != nil {
			d.err = &fs.PathError{Op: "at", Path: "byte " + units.Count(d.offset), Err: err}
		}
	}
	if n > 0 {
		return n, nil
	}
	return 0, d.err
}

// readOnce gives io.EOF only at the true end of the object.
func (d *download) readOnce(p []byte) (int, error) {
	if d.body == nil {
		if err := d.connect(); err != nil {
			return 0, err
		}
	}
	n, err := d.body.Read(p)
	if d.offset += int64(n); n > 0 {
		_, _ = d.sum.Write(p[:n]) // a hash does not fail
		d.failures = 0
	}
	switch known := d.want.size >= 0; {
	case known && d.offset > d.want.size:
		return 0, errChanged
	case known && d.offset == d.want.size && err != nil, !known && errors.Is(err, io.EOF):
		return n, io.EOF
	case err != nil:
		return n, passing{fmt.Errorf("the connection broke: %w", err)}
	}
	return n, nil
}

// connect leaves d.body at d.offset.
func (d *download) connect() error {
	var ctx context.Context
	ctx, d.hangUp = context.WithCancelCause(d.ctx)
	asked := d.offset
	if d.want.version() == "" {
		asked = 0 // only the bytes themselves can show that the object is the same
	}
	body, header, err := d.get(ctx, asked)
	if err != nil {
		return err
	}
	context.AfterFunc(ctx, func() { _ = body.Close() })
	d.body = impatient{body, d.hangUp}
	start, size := placeOf(header, asked, d.want.size)
	switch {
	case d.want.contradicts(stampOf(header, size)):
		return errChanged
	case start == d.offset:
		return nil
	case start != 0:
		return fmt.Errorf("the server sent another range than the one asked for (%.80q): download the file first", header.Get("Content-Range"))
	}
	var again xxh3.Hasher
	if _, err := io.CopyN(&again, d.body, d.offset); err != nil {
		return passing{fmt.Errorf("the connection broke: %w", err)}
	} else if again.Sum64() != d.sum.Sum64() {
		return errChanged
	}
	return nil
}

// placeOf returns the offset at which a response starts, and the size of the whole
// object or -1. It goes by the headers, since some servers send a range with status 200.
func placeOf(h http.Header, asked, expected int64) (start, size int64) {
	if part := h.Get("Content-Range"); part != "" {
		span, whole, _ := strings.Cut(strings.TrimPrefix(part, "bytes "), "/")
		first, _, _ := strings.Cut(span, "-")
		return number(first), number(whole)
	}
	length := number(h.Get("Content-Length"))
	if asked > 0 && length >= 0 && asked+length == expected {
		return asked, expected
	}
	return 0, length
}

func number(text string) int64 {
	if n, err := strconv.ParseInt(text, 10, 64); err == nil && n >= 0 {
		return n
	}
	return -1
}

// impatient hangs up on a server that keeps a Read waiting.
type impatient struct {
	io.Reader
	hangUp context.CancelCauseFunc
}

func (r impatient) Read(p []byte) (int, error) {
	defer time.AfterFunc(silence, func() { r.hangUp(errSilent) }).Stop()
	return r.Reader.Read(p)
}
