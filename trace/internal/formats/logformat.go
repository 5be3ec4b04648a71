package formats

import (
	"bytes"
	"cmp"
	"fmt"
	"regexp"
	"strings"
	"time"

	"github.com/cachecost/cachecost/trace/format"
	"github.com/cachecost/cachecost/trace/usage"
)

var (
	nginxVariable  = regexp.MustCompile(`\$\{(\w+)\}|\$(\w+)`)
	nginxStatement = regexp.MustCompile(`(?s)^\s*(?:log_format\s+\S+\s+(?:escape=\w+\s+)?)?('.*');?\s*$`)
	nginxString    = regexp.MustCompile(`'([^']*)'`)
	apacheVariable = regexp.MustCompile(`%[<>]?(\{[^}]*\})?[a-zA-Z]`)
)

const nginxCombined = `$remote_addr - $remote_user [$time_local] "$request" $status $body_bytes_sent "$http_referer" "$http_user_agent"`

// apacheNames gives Apache's directives in nginx's words.
var apacheNames = map[string]string{
	"%h": "${remote_addr}", "%a": "${remote_addr}", "%t": "[${time_local}]", "%r": "${request}", "%s": "${status}", "%b": "${body_bytes_sent}",
	"%B": "${body_bytes_sent}", "%O": "${bytes_sent}", "%m": "${request_method}", "%v": "${host}", "%V": "${host}", "%{Host}i": "${host}",
	"%U": "${uri}", "%q": "${args}", "%D": "${request_time_us}", "%T": "${request_time}", "%{ms}T": "${request_time_ms}", "%{us}T": "${request_time_us}",
}

// nginxSpelling turns what a user may paste from a server's configuration into one nginx string.
func nginxSpelling(text string) string {
	if statement := nginxStatement.FindStringSubmatch(text); statement != nil {
		text = ""
		for _, part := range nginxString.FindAllStringSubmatch(statement[1], -1) {
			text += part[1]
		}
	}
	text = strings.NewReplacer(`\t`, "\t", `\"`, `"`).Replace(text)
	if text == "combined" {
		return nginxCombined
	} else if !strings.Contains(text, "$") {
		text = strings.ReplaceAll(text, "%U%q", "${request_uri}")
		return apacheVariable.ReplaceAllStringFunc(text, func(directive string) string {
			return cmp.Or(apacheNames[strings.NewReplacer("<", "", ">", "").Replace(directive)], "${other}")
		})
	}
	// Variables that touch can be read as one.
	return strings.NewReplacer("$uri$is_args$args", "$request_uri", "$host$request_uri", "${url}").Replace(text)
}

// pattern splits a line at the text that stands between the variables of a log_format.
type pattern struct {
	// between holds the text before each variable, and that after the last.
	between [][]byte
	names   []string
	fields  [][]byte
}

func parsePattern(logFormat string) (p pattern, err error) {
	text, from := nginxSpelling(logFormat), 0
	for _, at := range nginxVariable.FindAllStringSubmatchIndex(text, -1) {
		if at[0] == from && from > 0 {
			return p, usage.Errorf("--log-format: nothing stands between $%s and the variable after it: write the two as one", p.names[len(p.names)-1])
		}
		p.between, p.names = append(p.between, []byte(text[from:at[0]])), append(p.names, strings.Trim(text[at[0]:at[1]], "${}"))
		from = at[1]
	}
	if p.between = append(p.between, []byte(strings.TrimRight(text[from:], " "))); len(p.names) == 0 {
		return p, usage.Errorf("--log-format %.80q has no variables: put it in single quotes, so that the shell leaves each $name alone", logFormat)
	}
	return p, nil
}

func (p *pattern) split(line []byte) ([][]byte, error) {
	p.fields = p.fields[:0]
	line, ok := bytes.CutPrefix(line, p.between[0])
	for i, name := range p.names {
		after := p.between[i+1]
		end := p.end(line, name, after)
		if !ok || end < 0 {
			return nil, fmt.Errorf("the line departs from --log-format at $%s", name)
		}
		p.fields, line = append(p.fields, line[:end]), line[end+len(after):]
	}
	return p.fields, nil
}

// end finds where a variable's value ends, or gives -1.
func (*pattern) end(line []byte, name string, after []byte) int {
	if len(after) == 0 {
		return len(line)
	}
	from := 0
	if name == "time_local" {
		from = min(len(line), len("01/Aug/1995:02:00:00 -"))
	}
	for {
		next := bytes.Index(line[from:], after)
		if next < 0 {
			return -1
		}
		switch end := from + next; {
		case after[0] == '"' && (end-len(bytes.TrimRight(line[:end], `\`)))%2 == 1:
			from = end + 1
		case after[0] == ' ' && end > 0 && line[end-1] == ',' && (strings.HasPrefix(name, "upstream_") || strings.HasSuffix(name, "forwarded_for")):
			from = end + 1
		case after[0] == ' ' && strings.HasPrefix(name, "upstream_") && bytes.HasPrefix(line[end:], []byte(" : ")):
			from = end + len(" : ")
		default:
			return end
		}
	}
}

func openLogFormat(in format.Input) (format.Layout, error) {
	parsed, err := parsePattern(in.Settings.LogFormat)
	if err != nil {
		return format.Layout{}, err
	}
	t := newTable(in, func() splitter { return new(parsed) }).named(parsed.names...)
	p := preset{columns: map[role]string{
		roleKey: "cache_key|url|request_uri", roleRequest: "request", roleOp: "request_method", roleStatus: "status",
		roleHost: "host|http_host|server_name", roleTime: "msec|time_iso8601|time_local", roleSent: "body_bytes_sent|bytes_sent",
		roleRetrieval: "request_time|upstream_response_time", roleHit: "upstream_cache_status", roleClient: "remote_addr",
	}}
	if !hasColumns(t.columns, "request") && !hasColumns(t.columns, "request_uri") && hasColumns(t.columns, "uri") {
		p.columns[roleKey], p.columns[roleQuery] = "uri", "args|query_string"
	}
	if hasColumns(t.columns, "msec") {
		p.timeUnit = time.Second // despite its name
	}
	return t.layout(p, nil)
}
