package policies

import (
	"io"
	"math/rand/v2"
	"os"
	"sync"

	"github.com/zeebo/xxh3"
)

// programVersion stands for the running program's code, so that a study never
// takes the stored results of a policy for those of its edited successor.
var programVersion = sync.OnceValue(func() int {
	path, _ := os.Executable() // if it is unknown, it cannot be opened
	return versionOf(path)
})

// versionOf is above 0. It follows the file's content, or is random if that cannot be read.
func versionOf(path string) int {
	sum := rand.Uint64()
	if file, err := os.Open(path); err == nil {
		hash := xxh3.New()
		if _, err := io.Copy(hash, file); err == nil {
			sum = hash.Sum64()
		}
		_ = file.Close() // only read
	}
	return int(sum>>34) + 1
}
