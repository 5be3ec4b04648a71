package soft

import (
	"math"
	"strconv"

	"github.com/cachecost/cachecost/fit/internal/crossing"
	"github.com/cachecost/cachecost/trace/usage"
)

// Utility is w, what a request earns when it finds a share of its file. It
// rises from w(0) = 0, and is concave.
type Utility interface {
	// Of returns w(share), for a share from 0 to 1.
	Of(share float64) float64
	// ShareAt returns the share from 0 to 1 that maximises w(share) − slope·share,
	// for a slope from 0 to +Inf. Of several it returns the least.
	ShareAt(slope float64) float64
}

// Power is w(share) = share^Power, for an exponent above 0 and at most 1.
type Power float64

// Two powers with names of their own.
const (
	SquareRoot Power = 0.5 // the paper's
	Linear     Power = 1   // bytes found
)

// Of implements [Utility].
func (e Power) Of(share float64) float64 {
	if e == SquareRoot {
		return math.Sqrt(share)
	}
	return math.Pow(share, float64(e))
}

// ShareAt implements [Utility].
func (e Power) ShareAt(slope float64) float64 {
	switch ratio := float64(e) / slope; {
	case ratio > 1:
		return 1
	case e == Linear:
		return 0
	case e == SquareRoot:
		return ratio * ratio
	default:
		return math.Pow(ratio, 1/float64(1-e))
	}
}

// shareFor returns the least share that earns the given utility, which is at most w(1).
func shareFor(w Utility, utility float64) float64 {
	if e, ok := w.(Power); ok {
		return math.Pow(utility, 1/float64(e))
	}
	_, enough := crossing.Search{Min: -logRange, Width: precision}.Find(func(x float64) float64 { return w.Of(math.Exp(x)) - utility })
	return math.Exp(enough.X)
}

// Alpha is the α of α-fairness between files: the sum of W^(1−α)/(1−α) is
// maximised, where W is a file's utility a second. 0 is the plain sum, 1 is
// the sum of ln W, and +Inf raises the least W (max-min).
type Alpha float64

// mostAlpha is the largest finite α, beyond which the powers of W leave the range of a float.
const mostAlpha = 10

// MaxMin reports whether α is infinite.
func (a Alpha) MaxMin() bool { return math.IsInf(float64(a), 1) }

// String writes α as [Alpha.UnmarshalText] reads it.
func (a Alpha) String() string {
	if a.MaxMin() {
		return "inf"
	}
	return strconv.FormatFloat(float64(a), 'g', -1, 64)
}

// UnmarshalText reads a number from 0 to 10, or inf.
func (a *Alpha) UnmarshalText(text []byte) error {
	value, err := strconv.ParseFloat(string(text), 64)
	if err != nil || !Alpha(value).valid() {
		return badAlpha(string(text))
	}
	*a = Alpha(value)
	return nil
}

func (a Alpha) valid() bool { return a >= 0 && a <= mostAlpha || a.MaxMin() }

func badAlpha(text string) error {
	return usage.Errorf("%.40q is not a fairness alpha: write a number from 0 (most hits) to %d, or inf (max-min)", text, mostAlpha)
}

// of is U(W), for a finite α.
func (a Alpha) of(utility float64) float64 {
	switch a {
	case 0:
		return utility
	case 1:
		return math.Log(utility)
	}
	return math.Pow(utility, float64(1-a)) / float64(1-a)
}
