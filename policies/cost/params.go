package cost

import (
	"math"

	"github.com/cachecost/cachecost/policies/spec"
)

const neglia = "Neglia, Carra and Michiardi 2017"

var atLeastZero = spec.Number(0, math.Inf(1))

// toggle is a parameter that is on or off.
func toggle(name, preset, doc string) spec.Param {
	return spec.Param{Name: name, Default: preset, Doc: doc, Check: spec.OneOf("on", "off")}
}

func isOn(args spec.Args, name string) bool { return args.Text(name) == "on" }

// floatOr returns a number that has no default of its own, or fallback if it was not given.
func floatOr(args spec.Args, name string, fallback float64) float64 {
	if args.Has(name) {
		return args.Float(name)
	}
	return fallback
}

func fillParam(preset string) spec.Param {
	return toggle("fill", preset, "always store an object that fits without an eviction")
}
