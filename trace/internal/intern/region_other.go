//go:build !linux

package intern

type region struct{}

func reserve[T any](n int) ([]T, *region) { return make([]T, n), nil }

func (*region) free() {}
