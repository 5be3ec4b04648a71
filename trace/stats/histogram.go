package stats

import "math/bits"

// Quantiles describes the spread of a quantity. Min, Max and Mean are exact.
// Each percentile is a value that occurred, at most 0.1% above the true one.
type Quantiles struct {
	Count int64   `json:"count"`
	Min   float64 `json:"min"`
	P10   float64 `json:"p10"`
	P50   float64 `json:"p50"`
	P90   float64 `json:"p90"`
	P99   float64 `json:"p99"`
	Max   float64 `json:"max"`
	Mean  float64 `json:"mean"`
}

// Each power of two is split into 2^precision bins.
const precision = 10

// histogram counts values of 0 or more in constant memory.
type histogram struct {
	bins  [(64 - precision) << precision]struct{ count, largest int64 }
	count int64
	least int64
	sum   float64
}

func (h *histogram) add(value int64) {
	shift := max(0, bits.Len64(uint64(value))-precision-1)
	bin := &h.bins[shift<<precision+int(value>>shift)]
	bin.count, bin.largest = bin.count+1, max(bin.largest, value)
	if h.count == 0 || value < h.least {
		h.least = value
	}
	h.count++
	h.sum += float64(value)
}

// percentile returns the top of the first bin by which percent of the values are counted.
func (h *histogram) percentile(percent int64) int64 {
	left := (h.count*percent + 99) / 100
	for i := range h.bins {
		if left -= h.bins[i].count; left <= 0 {
			return h.bins[i].largest
		}
	}
	return 0
}

// quantiles divides by unit. It returns nil if nothing was counted.
func (h *histogram) quantiles(unit float64) *Quantiles {
	if h.count == 0 {
		return nil
	}
	at := func(percent int64) float64 { return float64(h.percentile(percent)) / unit }
	return &Quantiles{
		Count: h.count, Min: float64(h.least) / unit, Mean: h.sum / float64(h.count) / unit,
		P10: at(10), P50: at(50), P90: at(90), P99: at(99), Max: at(100),
	}
}
