package source

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"runtime"
	"runtime/debug"
	"strings"
	"testing"

	"github.com/cachecost/cachecost/trace/units"
)

// frame returns a zstd frame of one stored block that asks for a window of 2^log bytes.
func frame(log byte, text string) []byte {
	block := len(text)<<3 | 1
	return append([]byte{0x28, 0xb5, 0x2f, 0xfd, 0, (log - 10) << 3, byte(block), byte(block >> 8), byte(block >> 16)}, text...)
}

func TestFilesInTurnShareOneWindow(t *testing.T) {
	const window = 32 * units.MiB
	defer debug.SetGCPercent(debug.SetGCPercent(-1))
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	for i := range 20 {
		text := strings.Repeat(string(rune('a'+i))+"\n", 100)
		packed := frame(25, text)
		if i%3 == 1 {
			packed = packed[:100] // a decoder that failed must serve the next file too
		}
		s, err := Open(bytes.NewReader(packed), Limits{Line: units.MiB, ZstdWindow: window})
		if (err != nil) != (i%3 == 1) {
			t.Fatalf("file %d: %v", i, err)
		} else if err != nil {
			continue
		}
		if got, err := io.ReadAll(s); err != nil || string(got) != text || s.Window != window {
			t.Errorf("file %d gave %.20q and a window of %d (%v)", i, got, s.Window, err)
		}
		s.Close()
	}
	if runtime.ReadMemStats(&after); after.TotalAlloc-before.TotalAlloc > 2*uint64(window) {
		t.Errorf("20 files took %d bytes", after.TotalAlloc-before.TotalAlloc)
	}
	if _, err := Open(bytes.NewReader(frame(25, "a\n")), Limits{Line: units.MiB, ZstdWindow: window / 2}); err == nil || !strings.Contains(err.Error(), "--max-zstd-window") {
		t.Errorf("a lower limit gave %v", err)
	}
}

func TestAReleasedStreamReadsNothing(t *testing.T) {
	content, release, err := openZstd(bytes.NewReader(frame(20, "a\n")), Limits{ZstdWindow: units.MiB})
	if err != nil {
		t.Fatal(err)
	}
	release()
	if _, err := content.Read(make([]byte, 1)); !errors.Is(err, fs.ErrClosed) {
		t.Errorf("got %v", err)
	}
}
