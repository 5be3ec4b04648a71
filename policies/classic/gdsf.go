package classic

import (
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/trace/units"
)

var gdsfSpec = spec.Policy{
	Name: "gdsf", Family: spec.Classic,
	Summary:        "Evicts the fewest requests per byte, with dynamic aging",
	Source:         "Cherkasova, HP Labs report HPL-98-69",
	BytesPerObject: rankBytes, BytesPerResident: heapBytes,
	// The factor is libCacheSim's. It changes only the rounding, but that decides ties.
	New: newByFrequency(func(inflation, f float64, size units.Bytes) float64 { return inflation + f*1e6/float64(size) }),
}
