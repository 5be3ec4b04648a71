package results

import (
	"cmp"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/zeebo/xxh3"

	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/remote"
	"github.com/cachecost/cachecost/trace/units"
)

// Identify returns a digest that changes when a trace's files do.
func Identify(ctx context.Context, dir string, groups [][]trace.Input) (string, error) {
	var lines []byte
	for i, group := range groups {
		for _, in := range group {
			stamp, err := stampOf(ctx, dir, in)
			if err != nil {
				return "", fmt.Errorf("%s: %w", in.Name, err)
			}
			lines = fmt.Appendf(lines, "%d %q %d %q\n", i, in.Name, in.Size, stamp)
		}
	}
	return Digest(lines), nil
}

// A local file up to wholeDigest is known by its content. A larger one is known
// by its time and by samples, so that resuming does not read terabytes.
const (
	wholeDigest = 64 * units.MiB
	samples     = 16
	sampleSize  = int64(64 * units.KiB)
)

func stampOf(ctx context.Context, dir string, in trace.Input) (string, error) {
	if in.Once {
		return "", errors.New("a study cannot come back to a pipe: save it in a file, as with cachecost convert")
	}
	// A store vouches for its objects' versions, but a hidden query may choose another object.
	if _, err := os.Stat(Within(dir, in.Name)); err != nil && in.Version != "" && !strings.HasSuffix(in.Name, "?...") {
		return in.Version, nil
	}
	file, err := in.Open(ctx)
	if err != nil {
		return "", err
	}
	defer func() { _ = file.Close() }() // it was only read
	stop := context.AfterFunc(ctx, func() { _ = file.Close() })
	defer stop()
	content, stamp := io.Reader(file), ""
	if at, ok := file.(io.ReaderAt); ok && in.Version != "" && units.Bytes(in.Size) > wholeDigest {
		spans := make([]io.Reader, samples)
		for i := range spans {
			spans[i] = io.NewSectionReader(at, (in.Size-sampleSize)*int64(i)/(samples-1), sampleSize)
		}
		content, stamp = io.MultiReader(spans...), in.Version+" "
	}
	hash := xxh3.New()
	_, err = io.Copy(hash, content)
	sum := hash.Sum128().Bytes()
	return stamp + hex.EncodeToString(sum[:]), cmp.Or(context.Cause(ctx), err)
}

// Within returns what name means to a process whose working directory is dir.
func Within(dir, name string) string {
	if remote.IsURL(name) || filepath.IsAbs(name) {
		return name
	}
	return filepath.Join(dir, name)
}
