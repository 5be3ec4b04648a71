package reports

import (
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/replay/advice"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

// CheckNginxPath returns a usage error for a cache folder that a snippet cannot name.
func CheckNginxPath(cachePath string) error {
	const longest = 1000
	if cachePath == "" || len(cachePath) > longest || trace.Printable(cachePath) != cachePath {
		return usage.Errorf("%.80q cannot be the cache's folder: give --cache-path up to %d printable characters", cachePath, longest)
	}
	return nil
}

// WriteNginx writes the directives of the best nginx set-up, for nginx's http
// block, with the advice's doubts as comments. cachePath is the cache's folder.
func WriteNginx(w io.Writer, a *advice.Advice, cachePath string) error {
	if err := CheckNginxPath(cachePath); err != nil {
		return err
	}
	var out strings.Builder
	comment := func(text string) {
		const longest = 1000 // nginx refuses a line of over 4096 bytes, even a comment
		for line := range strings.SplitSeq(wrap(fmt.Sprintf("%.*s", longest, trace.Printable(text))), "\n") {
			out.WriteString("# " + line + "\n")
		}
	}
	o := &a.Nginx
	miss, _ := o.Cost.Get(replay.CostMiss)
	comment("From cachecost advise, for " + traceName(a.Trace) + ".")
	comment(fmt.Sprintf("Predicted: %s hits, and a bill of %s a month. Against %s it %s.",
		percent(1-miss), money(a.Prices, o.Bill.Total), baselineName(a), adviceWriter{a}.change(o.Saving.Monthly)))
	warnings := slices.Clone(a.Warnings)
	if missesTargets(o) {
		warnings = append(warnings, "this set-up missed the target on the scored requests")
	}
	for _, warning := range warnings {
		comment("Warning: " + warning + ".")
	}
	if n := o.Settings; n == nil {
		comment("At these prices no nginx cache pays for its storage.")
		out.WriteString("proxy_cache off;\n")
	} else {
		out.WriteString("\n")
		comment("In the http block. Leave " + paidText(o) + " of disk: nginx passes max_size between rounds of its manager.")
		fmt.Fprintf(&out, "proxy_cache_path %s levels=1:2 use_temp_path=off\n                 keys_zone=cachecost:%s max_size=%s inactive=%s;\n\n",
			nginxWord(cachePath), nginxSize(n.KeysZone), nginxSize(n.MaxSize), nginxTime(n.Inactive))
		comment("Move these to the locations that the log covers. The prediction takes responses to stay fresh: that is up to the origin's Cache-Control, or proxy_cache_valid.")
		fmt.Fprintf(&out, "proxy_cache cachecost;\nproxy_cache_min_uses %d;\n", n.MinUses)
	}
	_, err := io.WriteString(w, out.String())
	return err
}

var plainNginxWord = regexp.MustCompile(`^[A-Za-z0-9_./-]+$`)

// nginxWord quotes text so that nginx reads it as one argument.
func nginxWord(text string) string {
	if plainNginxWord.MatchString(text) {
		return text
	}
	return `"` + strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(text) + `"`
}

// nginxSize writes a size exactly, in nginx's binary units.
func nginxSize(size units.Bytes) string {
	return inLargestUnit(int64(size), []int64{1 << 30, 1 << 20, 1 << 10, 1}, []string{"g", "m", "k", ""})
}

func nginxTime(seconds units.Seconds) string {
	return inLargestUnit(int64(seconds), []int64{24 * 3600, 3600, 60, 1}, []string{"d", "h", "m", "s"})
}

// inLargestUnit needs 1 as the last of its scales.
func inLargestUnit(n int64, scales []int64, suffixes []string) string {
	i := slices.IndexFunc(scales, func(scale int64) bool { return n%scale == 0 })
	return exactInt(n/scales[i]) + suffixes[i]
}
