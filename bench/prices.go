package bench

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/cachecost/cachecost/bench/internal/yamlfile"
	"github.com/cachecost/cachecost/replay/advice"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

// PriceList holds prices as people write them: a number, or a number and the
// amount that it buys. An empty field was not given. The YAML keys are those of a prices file.
type PriceList struct {
	// Storage is for a GB-month, or as in 0.08/GiB-month or 0.02/GB-hour.
	Storage string `yaml:"storage"`
	// Request is for one origin request, or as in 0.40/1M or 0.0004/1000.
	Request string `yaml:"request"`
	// Egress is for a GB fetched from the origin, or as in 90/TB.
	Egress string `yaml:"egress"`
	// Wait is for a second of waiting for the origin, or as in 20/hour.
	Wait string `yaml:"wait"`
	// Currency is a label: $ by default.
	Currency string `yaml:"currency"`
}

// pricesFile is a PriceList that knows its lines.
type pricesFile struct {
	PriceList
	Place yamlfile.Place
}

// ReadPrices reads a YAML file of prices, and lets those in given replace them.
// Together they must hold storage, request and egress. With no path, the
// prices not given are [advice.ExamplePrices]. limit bounds the file's size: 16 MiB if 0.
func ReadPrices(path string, limit units.Bytes, given PriceList) (advice.Prices, error) {
	var file pricesFile
	if path != "" {
		err := yamlfile.Read(path, limit, &file)
		if _, unread := errors.AsType[*fs.PathError](err); unread {
			err = fmt.Errorf("cannot read the prices: %w; --prices takes a YAML file with storage, request and egress", err)
		}
		if err != nil {
			return advice.Prices{}, err
		}
	}
	return file.prices(given)
}

func (f *pricesFile) prices(given PriceList) (advice.Prices, error) {
	p := advice.ExamplePrices()
	for _, price := range []struct {
		priceKind
		inFile, given string
		into          *advice.Money
	}{
		{storagePrice, f.Storage, given.Storage, &p.Storage}, {requestPrice, f.Request, given.Request, &p.Request},
		{egressPrice, f.Egress, given.Egress, &p.Egress}, {waitPrice, f.Wait, given.Wait, &p.Wait},
	} {
		var err error
		if f.Place.Has(price.name) {
			if *price.into, err = price.parse(price.inFile); err != nil {
				return p, f.Place.Errorf(price.name, "%v", err)
			}
		}
		if price.given != "" {
			if *price.into, err = price.parse(price.given); err != nil {
				return p, usage.Errorf("--%s-price: %w", price.name, err)
			}
		}
		if f.Place.Has(price.name) || price.given != "" {
			p.Examples = slices.DeleteFunc(p.Examples, func(name string) bool { return name == price.name })
		} else if f.Place.File != "" && slices.Contains(p.Examples, price.name) {
			return p, f.Place.Errorf("", "the %s price is missing: add a line such as \"%[1]s: %s\", with 0 if it is free", price.name, price.example)
		}
	}
	if err := checkCurrency(f.Currency); err != nil {
		return p, f.Place.Errorf("currency", "%v", err)
	}
	p.Currency = cmp.Or(given.Currency, f.Currency, p.Currency)
	return p, checkCurrency(given.Currency)
}

func checkCurrency(label string) error {
	if len([]rune(label)) > 12 || trace.Printable(label) != label {
		return usage.Errorf("%.40q is not a currency: write a short label, such as $ or EUR", label)
	}
	return nil
}

// priceKind says how to read one of the prices.
type priceKind struct {
	name, unit, example string
	// amount reads what follows the slash, in the price's own unit. It is 0 for anything else.
	amount func(text string) float64
}

var (
	storagePrice = priceKind{"storage", "a GB-month", "0.08/GB-month", func(text string) float64 {
		bytes, period, _ := strings.Cut(strings.Replace(text, "/", "-", 1), "-")
		return gigabytesIn(bytes) * secondsIn[strings.TrimSpace(period)] / float64(advice.Month)
	}}
	requestPrice = priceKind{"request", "one request", "0.40/1M", requestsIn}
	egressPrice  = priceKind{"egress", "a GB", "0.09/GB", gigabytesIn}
	waitPrice    = priceKind{"wait", "a second", "20/hour", func(text string) float64 { return secondsIn[text] }}

	secondsIn = map[string]float64{
		"s": 1, "second": 1, "min": 60, "minute": 60, "h": 3600, "hour": 3600, "day": 24 * 3600, "month": float64(advice.Month),
	}
)

func gigabytesIn(unit string) float64 {
	bytes, err := units.ParseBytes("1" + strings.TrimSpace(unit))
	if err != nil || !strings.HasSuffix(strings.TrimSpace(unit), "b") || strings.ContainsFunc(unit, unicode.IsDigit) {
		return 0
	}
	return float64(bytes) / float64(units.GB)
}

func requestsIn(text string) float64 {
	if named, ok := map[string]float64{"request": 1, "1k": 1e3, "thousand": 1e3, "10k": 1e4, "1m": 1e6, "million": 1e6}[text]; ok {
		return named
	}
	count, err := strconv.ParseUint(text, 10, 40)
	if err != nil {
		return 0
	}
	return float64(count)
}

func (k priceKind) parse(text string) (advice.Money, error) {
	const highest = 1e12
	number, per, hasAmount := strings.Cut(text, "/")
	price, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
	amount := 1.0
	if hasAmount {
		amount = k.amount(strings.ToLower(strings.TrimSpace(per)))
	}
	switch {
	case err != nil || math.IsNaN(price):
		return 0, fmt.Errorf("the %s price %.40q is not a number: write the price of %s with no currency, or as in %s", k.name, text, k.unit, k.example)
	case price < 0:
		return 0, fmt.Errorf("the %s price %.40q is negative: write 0 or more", k.name, text)
	case amount == 0:
		return 0, fmt.Errorf("the %s price %.40q has an unknown unit: write the price of %s, or as in %s", k.name, text, k.unit, k.example)
	case price/amount > highest:
		return 0, fmt.Errorf("the %s price %.40q is more than %g for %s: check its unit", k.name, text, highest, k.unit)
	}
	return advice.Money(math.Abs(price) / amount), nil // never −0
}
