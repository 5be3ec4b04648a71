package trace_test

import (
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/ulikunitz/xz"

	"github.com/cachecost/cachecost/trace"
)

func TestBadInput(t *testing.T) {
	noise := make([]byte, 240_000)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise) // it cannot fail
	good := func(n int) string { return numbered(n, "0 # 5\n") }
	bad := func(n int) string { return strings.Repeat("0 a five\n", n) }
	checkReadings(t, []reading{
		{name: "empty", text: " \n", err: "standard input: the file is empty"},
		{name: "only a header", text: "key,size\n", err: "it has no rows"},
		{name: "only writes", text: "key,op\na,put\n", err: `no request to replay as csv \(1 writes.*--writes`},
		{name: "ten malformed lines", text: good(20) + bad(10), warning: "malformed lines skipped: 10, first standard input:21: size"},
		{name: "eleven", text: good(20) + bad(11), err: "11 of 31 lines are malformed.*input:21"},
		{name: "one in a hundred", text: good(1980) + bad(20), warning: "skipped: 20"},
		{name: "more", text: good(1979) + bad(21), err: "21 of 2,000 lines"},
		{name: "strict, far into the file", text: "time,key,size\n\n" + numbered(80_000, "0,#,5\n") + "0,a,-5\n", options: trace.Options{Strict: true},
			err: `input:80003: size "-5" is negative`},
		{name: "a size past 64 bits", text: good(2) + "0 a 9223372036854775808\n", warning: "too large for 64 bits"},
		{name: "a sum past 64 bits", text: numbered(3, "0 # 4000000000000000000\n"), err: "add up past 64 bits"},
		{name: "a sum that wraps twice", text: numbered(5, "0 # 9000000000000000000\n"), err: "add up past 64 bits"},
		{name: "a cost that is none", text: "key,cost\na,1\nb,inf\nc,-1\nd,NaN\n", rows: "0:1@0$1", warning: "skipped: 3"},
		{name: "a repeat of 10^18", text: "key,op,size,op_count\na,GET,1,1000000000000000000\n", err: "input:2: .*--max-repeat"},
		{name: "a repeat past 64 bits", text: "key,op,size,op_count\na,GET,1,1e30\n", err: "input:2: .*--max-repeat"},
		{name: "too many blocks", text: "0 a 1000000000000000000\n", options: trace.Options{Ranges: "blocks:1"}, err: "input:1: .*--max-blocks"},
		{name: "too many objects", text: good(3), options: trace.Options{MaxObjects: 2}, err: "--max-objects"},
		{name: "a long line", text: good(3) + "0 " + strings.Repeat("k", 900_000) + " 5\n", rows: "0:5@0 1:5@0 2:5@0 3:5@0"},
		{name: "a line too long", text: good(3) + "0 " + strings.Repeat("k", 1<<20) + " 5\n", err: "input:4: .*--max-line"},
		{name: "a zstd window", text: "\x28\xb5\x2f\xfd\x00\xb8\x01\x00\x00", err: "--max-zstd-window"},
		{name: "random bytes", text: string(noise), err: "it is binary, and no known format fits"},
		{name: "deep objects", text: strings.Repeat(`{"key":`, 100_000) + "1" + strings.Repeat("}", 100_000), err: "nested at most 300 deep"},
		{name: "deep arrays", text: strings.Repeat("[", 100_000), err: "no known format fits"},
		{name: "deep in an array", text: `[{"key":` + strings.Repeat("[", 100_000), err: "cut short"},
		{name: "deep in a later line", text: "{\"key\":1}\n" + strings.Repeat(`{"key":`, 100_000), warning: "input:2: the line is no whole JSON"},
		{name: "a Parquet footer", text: "PAR1" + string(noise[:100]) + "\xff\xff\xff\x7fPAR1", err: "Parquet file is damaged"},
		{name: "escape codes", text: good(2) + "0 a \x1b[2J\n" + good(20), warning: `"\x1b[2J"`},
	})
}

func TestCompressedFilesCutShortOrDamaged(t *testing.T) {
	for _, kind := range []string{"gzip", "zstd", "xz"} {
		for _, lines := range []int{20, 20_000} {
			whole := compress(t, kind, numbered(lines, "# # 5\n"))
			flipped := []byte(whole)
			flipped[len(flipped)*2/3] ^= 0x10
			for _, text := range []string{whole[:len(whole)/2], whole[:len(whole)-1], whole[:len(whole)-12], whole + whole[:9], string(flipped)} {
				if _, _, err := readText(t, trace.Options{}, text); err == nil || !strings.Contains(err.Error(), kind+" stream is") {
					t.Errorf("%d of %d bytes of %s gave %v", len(text), len(whole), kind, err)
				}
			}
		}
	}
}

func TestXzDictionariesAreLimitedInEveryBlock(t *testing.T) {
	noise := make([]byte, 100_000)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise) // it cannot fail
	// Random keys give stored chunks, and zeros compressed ones.
	keys := string(noise) + strings.Repeat("\x00", 100_000)
	o := trace.Options{Format: "cache2k", MaxXzDictionary: 1 << 16}
	for _, check := range []byte{xz.None, xz.CRC32, xz.CRC64, xz.SHA256} {
		stream := func(dictionary int) string {
			var out strings.Builder
			w, err := xz.WriterConfig{DictCap: dictionary, BlockSize: 70_001, CheckSum: check, NoCheckSum: check == xz.None}.NewWriter(&out)
			if err == nil {
				_, err = io.WriteString(w, keys)
			}
			if err = errors.Join(err, w.Close()); err != nil {
				t.Fatal(err)
			}
			return out.String()
		}
		fitting := stream(1<<16) + "\x00\x00\x00\x00"
		if _, s, err := readText(t, o, fitting+fitting); err != nil || s.Requests != 100_000 {
			t.Errorf("check %d: %d requests, %v", check, s.Requests, err)
		}
		if _, _, err := readText(t, o, fitting+stream(1<<17)); err == nil || !strings.Contains(err.Error(), "131,072 bytes is larger than allowed: raise --max-xz-dictionary") {
			t.Errorf("check %d: got %v", check, err)
		}
	}
}

// endless gives its text again and again.
type endless struct {
	text string
	read int
}

func (e *endless) Read(p []byte) (int, error) {
	n := copy(p, e.text[e.read%len(e.text):])
	e.read += n
	return n, nil
}

func TestALineWithoutEndIsRefusedEarly(t *testing.T) {
	for _, start := range []string{"a", numbered(30_000, "0 # 5\n"), `[{"key":"`, `[{"key":1},{"key":[`} {
		for _, kind := range []string{"gzip", "zstd"} {
			rest := &endless{text: compress(t, kind, strings.Repeat("a", 1<<20))}
			_, _, err := readAll(t, trace.Options{Stdin: io.MultiReader(strings.NewReader(compress(t, kind, start)), rest)}, "-")
			if err == nil || !strings.Contains(err.Error(), "--max-line") {
				t.Errorf("%s after %.20q gave %v", kind, start, err)
			}
		}
	}
}

func TestEndlessMalformedLinesAreRefusedEarly(t *testing.T) {
	o := trace.Options{Format: "time-id-size", Stdin: &endless{text: strings.Repeat("0 a five\n", 1000)}}
	if _, _, err := readAll(t, o, "-"); err == nil || !strings.Contains(err.Error(), "malformed") {
		t.Errorf("got %v", err)
	}
}

func TestCancellingStopsABlockedPipe(t *testing.T) {
	for _, lines := range []int{1, 100_000} { // within Open, and within Read
		in, out := io.Pipe()
		ctx, cancel := context.WithCancel(t.Context())
		go func() {
			_, _ = io.WriteString(out, numbered(lines, "0 # 5\n")) // the reader may go first
			cancel()
		}()
		r, err := trace.Open(ctx, []string{"-"}, trace.Options{Stdin: in})
		for b := new(trace.Batch); err == nil; {
			err = r.Read(b)
		}
		if !errors.Is(err, context.Canceled) {
			t.Errorf("after %d lines: %v", lines, err)
		}
		_ = out.Close()
	}
}
