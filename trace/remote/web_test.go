package remote_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/klauspost/compress/gzip"

	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/remote"
)

const logRequests = 40_000

func requestLog(key int) []byte {
	var log bytes.Buffer
	for i := range logRequests {
		fmt.Fprintf(&log, "%d %d 100\n", i, key+i*i%997)
	}
	return log.Bytes()
}

// readTrace gives a summary only of a trace that was read to its end.
func readTrace(t *testing.T, name string) (trace.Summary, error) {
	t.Helper()
	reader, err := trace.Open(t.Context(), []string{name}, trace.Options{})
	if err != nil {
		return trace.Summary{}, err
	}
	defer func() { _ = reader.Close() }()
	if err := trace.Each(t.Context(), reader, func(*trace.Batch) error { return nil }); err != nil {
		return trace.Summary{}, err
	}
	return reader.Summary(), nil
}

// reply is how a faulty server answers one request.
type reply struct {
	content     []byte
	tag         string
	status      int  // if set, there is no more to the reply
	cutAfter    int  // bytes; 0 for never
	stall       bool // at the cut, instead of hanging up
	ignoreRange bool
	hideRange   bool // a range, with status 200 and no Content-Range
	chunked     bool
}

// faulty serves what script gives for each request, counted from 0. It also stands in for S3.
func faulty(t *testing.T, script func(request int) reply) (address string, offsets func() []int) {
	t.Helper()
	var lock sync.Mutex
	var asked []int
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		offset, _ := strconv.Atoi(strings.Trim(r.Header.Get("Range"), "bytes=-"))
		lock.Lock()
		answer := script(len(asked))
		asked = append(asked, offset)
		lock.Unlock()
		answer.write(w, r, offset)
	}))
	t.Cleanup(server.Close)
	return server.URL, func() []int {
		lock.Lock()
		defer lock.Unlock()
		return asked
	}
}

func (a reply) write(w http.ResponseWriter, r *http.Request, offset int) {
	if a.status != 0 {
		w.WriteHeader(a.status)
		return
	}
	if a.ignoreRange {
		offset = 0
	}
	body := a.content[offset:]
	if a.tag != "" {
		w.Header().Set("ETag", `"`+a.tag+`"`)
		w.Header().Set("Last-Modified", "Mon, 02 Jan 2006 15:04:05 GMT")
	}
	if !a.chunked {
		w.Header().Set("Content-Length", strconv.Itoa(len(body)))
	}
	if offset > 0 && !a.hideRange {
		w.Header().Set("Content-Range", fmt.Sprintf("bytes %d-%d/%d", offset, len(a.content)-1, len(a.content)))
		w.WriteHeader(http.StatusPartialContent)
	}
	if r.Method == http.MethodHead || a.cutAfter == 0 || a.cutAfter >= len(body) {
		_, _ = w.Write(body)
		return
	}
	_, _ = w.Write(body[:a.cutAfter])
	_ = http.NewResponseController(w).Flush()
	if a.stall {
		<-r.Context().Done()
	}
	panic(http.ErrAbortHandler)
}

// from answers with first until the request numbered n.
func from(n int, first, then reply) func(int) reply {
	return func(request int) reply {
		if request < n {
			return first
		}
		return then
	}
}

func always(a reply) func(int) reply { return from(0, a, a) }

// overBoth runs a test with the server named as a web server, and as a bucket.
func overBoth(t *testing.T, script func(int) reply, test func(t *testing.T, name string, offsets func() []int)) {
	t.Helper()
	t.Run("http", func(t *testing.T) {
		address, offsets := faulty(t, script)
		test(t, address+"/log", offsets)
	})
	t.Run("s3", func(t *testing.T) {
		address, offsets := faulty(t, script)
		t.Setenv("AWS_ENDPOINT_URL_S3", address)
		t.Setenv("AWS_ACCESS_KEY_ID", "id")
		t.Setenv("AWS_SECRET_ACCESS_KEY", "secret")
		test(t, "s3://bucket/log", offsets)
	})
}

func download(t *testing.T, name string) ([]byte, error) {
	t.Helper()
	objects, err := remote.Locate(t.Context(), name)
	if err != nil {
		return nil, err
	}
	body, err := objects[0].Open(t.Context())
	if err != nil {
		return nil, err
	}
	defer func() { _ = body.Close() }()
	return io.ReadAll(body)
}

func TestBrokenDownloadEndsWhole(t *testing.T) {
	log := requestLog(1000)
	whole, cut := reply{content: log, tag: "a"}, reply{content: log, tag: "a", cutAfter: 20_000}
	for name, c := range map[string]struct {
		script   func(int) reply
		resumeAt int
	}{
		"cut again and again": {always(cut), 20_000},
		"503 at first":        {from(4, reply{status: 503}, whole), 0},
		"503 after a cut":     {func(n int) reply { return []reply{cut, cut, {status: 503}, {status: 429}, whole}[min(n, 4)] }, 20_000},
		"range ignored":       {from(2, cut, reply{content: log, tag: "a", ignoreRange: true}), 20_000},
		"range sent as 200":   {from(2, cut, reply{content: log, tag: "a", hideRange: true}), 20_000},
		"silence":             {func(n int) reply { return reply{content: log, tag: "a", stall: true, cutAfter: 20_000 * (n % 2)} }, 20_000},
	} {
		t.Run(name, func(t *testing.T) {
			overBoth(t, c.script, func(t *testing.T, name string, offsets func() []int) {
				t.Helper()
				if got, err := download(t, name); err != nil || !bytes.Equal(got, log) {
					t.Fatalf("got %d bytes of %d: %v", len(got), len(log), err)
				} else if offsets()[2] != c.resumeAt {
					t.Errorf("asked for the offsets %v, want %d third", offsets(), c.resumeAt)
				}
			})
		})
	}
}

func TestFailureIsNeverAShortTrace(t *testing.T) {
	var packed bytes.Buffer
	packer, _ := gzip.NewWriterLevel(&packed, gzip.NoCompression)
	_, _ = packer.Write(requestLog(1000))
	_ = packer.Close()
	for kind, log := range map[string][]byte{"plain": requestLog(1000), "gzip": packed.Bytes()} {
		cut := reply{content: log, tag: "a", cutAfter: 300_000}
		for name, c := range map[string]struct {
			script func(int) reply
			says   string
			wraps  error
		}{
			"503 for ever":         {always(reply{status: 503}), "try again later", remote.ErrUnavailable},
			"503 after a cut":      {from(2, cut, reply{status: 503}), "at byte 300,000", remote.ErrUnavailable},
			"no range, always cut": {always(reply{content: log, tag: "a", cutAfter: 300_000, ignoreRange: true}), "broke", remote.ErrUnavailable},
			"denied":               {always(reply{status: 403}), "status 403", fs.ErrPermission},
			"deleted meanwhile":    {from(2, cut, reply{status: 404}), "at byte 300,000", fs.ErrNotExist},
			"changed meanwhile":    {from(2, cut, reply{content: log, tag: "b"}), "changed on the server", nil},
			"grown under one tag":  {from(2, cut, reply{content: append(log, log...), tag: "a"}), "changed on the server", nil},
		} {
			t.Run(kind+" "+name, func(t *testing.T) {
				overBoth(t, c.script, func(t *testing.T, name string, _ func() []int) {
					t.Helper()
					_, err := readTrace(t, name)
					if err == nil || !strings.Contains(err.Error(), c.says) || !strings.Contains(err.Error(), name) {
						t.Fatalf("got %v, want an error with the name and %q", err, c.says)
					} else if c.wraps != nil && !errors.Is(err, c.wraps) {
						t.Errorf("%v does not wrap %v", err, c.wraps)
					}
				})
			})
		}
	}
}

func TestServerWithoutVersionsIsCheckedByItsBytes(t *testing.T) {
	cut := reply{content: requestLog(1000), cutAfter: 300_000, chunked: true}
	same, _ := faulty(t, from(2, cut, reply{content: requestLog(1000), chunked: true}))
	if got, err := readTrace(t, same); err != nil || got.Requests != logRequests {
		t.Errorf("got %d requests: %v", got.Requests, err)
	}
	other, _ := faulty(t, from(2, cut, reply{content: requestLog(2000), chunked: true}))
	if _, err := readTrace(t, other); err == nil || !strings.Contains(err.Error(), "changed on the server") {
		t.Errorf("got %v", err)
	}
}

func TestResponseWithoutAnEndIsRefused(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Transfer-Encoding", "identity")
		_, _ = w.Write(requestLog(1000))
	}))
	defer server.Close()
	if _, err := readTrace(t, server.URL); err == nil || !strings.Contains(err.Error(), "gives no length") {
		t.Errorf("got %v", err)
	}
}

func TestCredentialsAreSentAndNeverShown(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if _, password, _ := r.BasicAuth(); password != "hush" || r.URL.Query().Get("token") != "hush" {
			w.WriteHeader(http.StatusUnauthorized)
			return
		}
		_, _ = w.Write(requestLog(1000))
	}))
	address := strings.Replace(server.URL, "//", "//me:hush@", 1) + "/log?token=hush"
	if got, err := readTrace(t, address); err != nil || got.Files[0] != server.URL+"/log?..." {
		t.Errorf("got %v: %v", got.Files, err)
	}
	_, denied := readTrace(t, address+"h")
	_, malformed := readTrace(t, strings.Replace(address, "me:hush", "me:hush/hush", 1))
	server.Close()
	_, unreachable := readTrace(t, address)
	for _, err := range []error{denied, malformed, unreachable} {
		if err == nil || strings.Contains(err.Error(), "hush") {
			t.Errorf("got %v", err)
		}
	}
}

func TestRedact(t *testing.T) {
	for name, want := range map[string]string{
		"logs/a@b?.gz":                    "logs/a@b?.gz",
		"s3://bucket/a@b/part-?":          "s3://bucket/a@b/part-?",
		"s3://id:se/cret@bucket/key":      "s3://bucket/key",
		"HTTPS://me:p@ss@host:8/a@b?sig=": "HTTPS://host:8/a@b?...",
		"http://[::1]/a@b#part":           "http://[::1]/a@b?...",
	} {
		if got := remote.Redact(name); got != want {
			t.Errorf("Redact(%q) = %q, want %q", name, got, want)
		}
	}
}
