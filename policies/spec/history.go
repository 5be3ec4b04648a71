package spec

import (
	"sync"

	"github.com/cachecost/cachecost/trace"
)

// History is the part of a trace that a policy may learn from. The lanes of a
// run share it. It tells nothing about later requests, not even their number.
type History struct {
	open func() trace.Stream

	mu      sync.Mutex
	learned map[string]*lesson
}

type lesson struct {
	once  sync.Once
	value any
	err   error
}

// NewHistory returns a history whose rows open yields, afresh at each call.
func NewHistory(open func() trace.Stream) *History {
	return &History{open: open, learned: map[string]*lesson{}}
}

// Stream starts a pass over the history. Passes may run concurrently.
func (h *History) Stream() trace.Stream { return h.open() }

// Learn calls learn once for each key, and gives every lane the same result,
// which none may change. A key must name all that the result depends on, and
// always stand for the same type.
func Learn[T any](h *History, key string, learn func() (T, error)) (T, error) {
	h.mu.Lock()
	l := h.learned[key]
	if l == nil {
		l = new(lesson)
		h.learned[key] = l
	}
	h.mu.Unlock()
	l.once.Do(func() { l.value, l.err = learn() })
	value, _ := l.value.(T) // the zero T if learn gave a nil interface
	return value, l.err
}
