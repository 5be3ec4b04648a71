package trace

import (
	"strconv"
	"strings"
	"unicode/utf8"
)

// Printable escapes whatever a terminal would obey or hide in text from a log
// or a file name: control characters, direction marks and invalid UTF-8.
func Printable(text string) string {
	var out strings.Builder
	for len(text) > 0 {
		r, n := utf8.DecodeRuneInString(text)
		if strconv.IsPrint(r) && (r != utf8.RuneError || n > 1) {
			out.WriteRune(r)
		} else {
			out.WriteString(strings.Trim(strconv.QuoteToASCII(text[:n]), `"`))
		}
		text = text[n:]
	}
	return out.String()
}
