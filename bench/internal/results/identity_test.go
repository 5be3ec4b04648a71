package results

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/cachecost/cachecost/trace"
)

func TestIdentityFollowsAnEditThatKeepsSizeAndTime(t *testing.T) {
	for _, size := range []int64{100, int64(wholeDigest) + 1} {
		path, then := filepath.Join(t.TempDir(), "a.tr"), time.Unix(1e9, 0)
		identity := func(last string, modified time.Time) string {
			file, err := os.Create(path)
			if err == nil {
				_, err = file.WriteAt([]byte(last), size-1)
			}
			if err != nil || file.Close() != nil || os.Chtimes(path, modified, modified) != nil {
				t.Fatal("cannot write the trace", err)
			}
			inputs, _ := trace.Inputs(t.Context(), path, trace.Options{})
			digest, err := Identify(t.Context(), "", [][]trace.Input{inputs})
			if err != nil {
				t.Fatal(err)
			}
			return digest
		}
		first := identity("1", then)
		if identity("1", then) != first || identity("2", then) == first {
			t.Errorf("%d bytes: the identity does not follow the content", size)
		}
		if touched := identity("1", then.Add(time.Second)) != first; touched != (size > int64(wholeDigest)) {
			t.Errorf("%d bytes: a new time changes the identity: %v", size, touched)
		}
	}
}
