//go:build !linux

package bench

// addressSpace returns 0, for no limit.
func addressSpace() (uint64, error) { return 0, nil }
