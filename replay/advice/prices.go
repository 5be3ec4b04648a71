package advice

import (
	"math"

	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

// Month is the length of a billed month: 730 hours, a twelfth of a year.
const Month units.Seconds = 730 * 3600

// Money is an amount in [Prices.Currency].
type Money float64

// Minus returns m − other, and 0 if only rounding sets them apart.
func (m Money) Minus(other Money) Money {
	if math.Abs(float64(m-other)) <= 1e-9*math.Abs(float64(m)) {
		return 0
	}
	return m - other
}

// Prices turn a replay into a bill. A GB is 10^9 bytes.
type Prices struct {
	// Currency is a label, such as $ or EUR.
	Currency string `json:"currency"`
	// Storage is the price of a GB of cache for a [Month].
	Storage Money `json:"storage_per_gb_month"`
	// Request is the price of one request to the origin, and Egress that of a GB fetched from it.
	Request Money `json:"per_origin_request"`
	Egress  Money `json:"egress_per_gb"`
	// Wait is the price of a second spent waiting for the origin.
	Wait Money `json:"wait_per_second"`
	// Examples names the prices that nobody gave, and which are [ExamplePrices].
	Examples []string `json:"examples"`
}

// ExamplePrices returns round figures for a cache on cloud disks before an
// object store across the internet. They are no vendor's quote.
func ExamplePrices() Prices {
	return Prices{Currency: "$", Storage: 0.08, Request: 0.40 / 1e6, Egress: 0.09, Examples: []string{"storage", "request", "egress"}}
}

// Validate returns a usage error that names a price which no bill can be made from.
func (p Prices) Validate() error {
	const highest = 1e15 // keeps every bill finite
	for _, price := range []struct {
		name  string
		value Money
	}{{"storage", p.Storage}, {"request", p.Request}, {"egress", p.Egress}, {"wait", p.Wait}} {
		if !(price.value >= 0 && price.value <= highest) {
			return usage.Errorf("the %s price is %g: give one from 0 to %g", price.name, float64(price.value), highest)
		}
	}
	return nil
}

// Bill is what a set-up costs in a [Month], and what that is paid for.
type Bill struct {
	Total    Money `json:"total"`
	Storage  Money `json:"storage"`
	Requests Money `json:"requests"`
	Egress   Money `json:"egress"`
	Wait     Money `json:"wait"`
}

// Bill prices a month in which so many bytes are paid for, and the misses happen times over.
func (p Prices) Bill(bytes float64, misses replay.Charges, times float64) Bill {
	b := Bill{
		Storage:  p.Storage * Money(bytes/float64(units.GB)),
		Requests: p.Request * Money(times*float64(misses.Misses)),
		Egress:   p.Egress * Money(times*float64(misses.MissedBytes)/float64(units.GB)),
		Wait:     p.Wait * Money(times*misses.RetrievalSeconds),
	}
	b.Total = b.Storage + b.Requests + b.Egress + b.Wait
	return b
}
