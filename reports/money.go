package reports

import (
	"math"
	"strconv"
	"strings"
	"unicode"

	"github.com/cachecost/cachecost/replay/advice"
	"github.com/cachecost/cachecost/trace/units"
)

// money writes whole units from 1,000, cents from 1, and three digits below that.
func money(p advice.Prices, amount advice.Money) string {
	switch x := math.Abs(float64(amount)); {
	case x >= 1e18:
		return withCurrency(p, amount, strconv.FormatFloat(x, 'g', 3, 64))
	case x >= 999.995:
		return withCurrency(p, amount, units.Count(int64(math.Round(x))))
	case x >= 1:
		return withCurrency(p, amount, strconv.FormatFloat(x, 'f', 2, 64))
	default:
		return withCurrency(p, amount, smallAmount(x, 3))
	}
}

// unitPrice keeps the digits that someone typed.
func unitPrice(p advice.Prices, price advice.Money) string {
	return withCurrency(p, price, smallAmount(float64(price), 6))
}

func smallAmount(x float64, digits int) string {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'e', digits-1, 64), 64) // its own output always parses
	if rounded != 0 && rounded < 1e-9 {
		return strconv.FormatFloat(rounded, 'g', -1, 64)
	}
	text := exactFloat(rounded)
	if point := strings.IndexByte(text, '.'); point >= 0 && point == len(text)-2 {
		text += "0"
	}
	return text
}

// withCurrency puts a symbol before the digits, and a name after them.
func withCurrency(p advice.Prices, amount advice.Money, digits string) string {
	sign := ""
	if amount < 0 {
		sign = "-"
	}
	if strings.ContainsFunc(p.Currency, func(r rune) bool { return !unicode.Is(unicode.Sc, r) }) {
		return sign + digits + " " + p.Currency
	}
	return sign + p.Currency + digits
}
