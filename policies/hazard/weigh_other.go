//go:build !amd64 || purego

package hazard

func (*tally) weighVector(*estimate, *row, int) bool { return false }
