package reports

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/cachecost/cachecost/trace"
)

var (
	plainWord = regexp.MustCompile(`^[\w%+,./:@-][\w%+,./:=@-]*$`)
	// A URL's user and its query, where a signed one has its signature, are no part of a shared page.
	urlUser  = regexp.MustCompile(`(?s)(\w://)[^/]*@`)
	urlQuery = regexp.MustCompile(`(?s)(\w://[^?]*)\?.*`)
)

// commandLine joins words so that bash or zsh reads them back as they are.
func commandLine(words []string) string {
	quoted := make([]string, len(words))
	for i, word := range words {
		quoted[i] = shellWord(urlQuery.ReplaceAllString(urlUser.ReplaceAllString(word, "$1"), "$1"))
	}
	return strings.Join(quoted, " ")
}

func shellWord(word string) string {
	switch {
	case plainWord.MatchString(word):
		return word
	case trace.Printable(word) == word:
		return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
	}
	var escaped strings.Builder
	for _, b := range []byte(word) {
		if b < ' ' || b > '~' || b == '\'' || b == '\\' {
			fmt.Fprintf(&escaped, `\x%02x`, b)
		} else {
			escaped.WriteByte(b)
		}
	}
	return "$'" + escaped.String() + "'"
}
