package classic

import (
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/trace/units"
)

var lfudaSpec = spec.Policy{
	Name: "lfuda", Family: spec.Classic,
	Summary:        "LFU with dynamic aging: counts start from the last victim's key",
	Source:         "Arlitt, Cherkasova, Dilley, Friedrich and Jin 2000",
	BytesPerObject: rankBytes, BytesPerResident: heapBytes,
	New: newByFrequency(func(inflation, f float64, _ units.Bytes) float64 { return inflation + f }),
}
