package bench

import (
	"encoding/json"
	"math"
	"strings"
	"testing"

	"github.com/cachecost/cachecost/bench/internal/yamlfile"
	"github.com/cachecost/cachecost/replay/advice"
	"github.com/cachecost/cachecost/trace"
)

func parsePrices(text string, given PriceList) (advice.Prices, error) {
	var file pricesFile
	if err := yamlfile.Parse("p.yaml", []byte(text), 0, &file); err != nil {
		return advice.Prices{}, err
	}
	return file.prices(given)
}

func TestPricesAreConvertedToTheirUnit(t *testing.T) {
	for _, c := range []struct {
		kind priceKind
		text string
		want float64
	}{
		{storagePrice, "0.08", 0.08}, {storagePrice, "0.08/GB-month", 0.08}, {storagePrice, "80 / TB / month", 0.08},
		{storagePrice, "1/GiB-month", 1 / 1.073741824}, {storagePrice, "0.02/GB-hour", 14.6},
		{requestPrice, "4e-7", 4e-7}, {requestPrice, "0.40/1M", 4e-7}, {requestPrice, "0.0004/1000", 4e-7}, {requestPrice, "0.0075/10k", 7.5e-7},
		{egressPrice, "90/TB", 0.09}, {waitPrice, "36/hour", 0.01}, {waitPrice, "0", 0},
	} {
		if got, err := c.kind.parse(c.text); err != nil || math.Abs(float64(got)-c.want) > 1e-12*c.want {
			t.Errorf("%s %s: got %g, %v; want %g", c.kind.name, c.text, got, err, c.want)
		}
	}
}

var badPrices = map[string]string{
	"storage: 1\nrequest: 1\negress: -0.09":                     `p.yaml:3: the egress price "-0.09" is negative`,
	"storage: 1\negress: 1":                                     "the request price is missing",
	"storage: 1\nrequest:\negress: 1":                           "p.yaml:2: request has no value",
	"storage: 1\nrequest: ''\negress: 1":                        "p.yaml:2: the request price",
	"storage: 1\nrequest: 1\negres: 1":                          `p.yaml:3: unknown key "egres": did you mean egress`,
	"storage: $0.08\nrequest: 1\negress: 1":                     "p.yaml:1: the storage price \"$0.08\" is not a number",
	"storage: 0,08\nrequest: 1\negress: 1":                      "is not a number",
	"storage: 1/GB\nrequest: 1\negress: 1":                      "the storage price \"1/GB\" has an unknown unit",
	"storage: 1\nrequest: 1/GB\negress: 1":                      "the request price \"1/GB\" has an unknown unit",
	"storage: 1\nrequest: 1/0\negress: 1":                       "unknown unit",
	"storage: 1\nrequest: 1\negress: 1/10GB":                    "unknown unit",
	"storage: nan\nrequest: 1\negress: 1":                       "is not a number",
	"storage: 1\nrequest: 1\negress: 1\nwait: inf":              "p.yaml:4: the wait price",
	"storage: 1\nrequest: 1\negress: 1\nstorage: 2":             "already set on line 1",
	"{storage: 1, request: 1, egress: 1, currency: \"\\e[2J\"}": "is not a currency",
}

func TestABadPriceIsNamed(t *testing.T) {
	for text, want := range badPrices {
		if _, err := parsePrices(text, PriceList{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestFlagsCompleteAndReplaceTheFile(t *testing.T) {
	p, err := parsePrices("storage: 1\nrequest: 2\ncurrency: EUR", PriceList{Request: "0", Egress: "3"})
	if err != nil || p.Storage != 1 || p.Request != 0 || p.Egress != 3 || p.Currency != "EUR" || len(p.Examples) > 0 {
		t.Errorf("got %+v, %v", p, err)
	}
	p, err = ReadPrices("", 0, PriceList{Storage: "5"})
	if err != nil || p.Storage != 5 || strings.Join(p.Examples, " ") != "request egress" {
		t.Errorf("got %+v, %v", p, err)
	}
}

func FuzzPrices(f *testing.F) {
	f.Add("storage: 0.08/GiB-month\nrequest: 0.40/1M\negress: 90/TB\nwait: 20/hour\ncurrency: €\n")
	for text := range badPrices {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		p, err := parsePrices(text, PriceList{})
		if err != nil {
			if !strings.HasPrefix(err.Error(), "p.yaml:") || trace.Printable(err.Error()) != err.Error() {
				t.Errorf("the error lacks its place, or is unsafe to print: %q", err)
			}
			return
		}
		if _, err := json.Marshal(p); err != nil || p.Validate() != nil || len(p.Examples) > 0 {
			t.Errorf("accepted %+v", p)
		}
	})
}
