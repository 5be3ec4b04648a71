package bench

import (
	"context"
	"encoding/json"
	"os"
	"path/filepath"
	"testing"
)

func FuzzMissStreams(f *testing.F) {
	f.Add("caches:\n- {name: a, timer: 2s, timer-law: erlang-2}\n- {name: b, parents: {a: 0.6}, timer: 1s, rates: [1, 0], stages: 1, ratio: 3}\n")
	path := filepath.Join(f.TempDir(), "network.yaml")
	f.Fuzz(func(t *testing.T, text string) {
		_ = os.Remove(path) // a file that is overwritten goes to the disk at once
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		if flows, err := MissStreams(context.Background(), path, 60); err == nil {
			if _, err := json.Marshal(flows); err != nil {
				t.Error(err)
			}
		}
	})
}
