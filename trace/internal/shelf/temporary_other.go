//go:build !windows

package shelf

import "os"

func createTemporary() (*os.File, error) { return os.CreateTemp("", "cachecost-spool-") }
