package trace

import (
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/cachecost/cachecost/trace/format"
	"github.com/cachecost/cachecost/trace/internal/formats"
	"github.com/cachecost/cachecost/trace/usage"
)

var registry struct {
	sync.Mutex
	added []format.Format
}

// RegisterFormat adds a format, which is then detected, named and listed like those built in.
func RegisterFormat(f format.Format) error {
	if f.Name == "" || f.Open == nil {
		return fmt.Errorf("format %q needs a name and an Open function", f.Name)
	}
	registry.Lock()
	defer registry.Unlock()
	if slices.ContainsFunc(slices.Concat(formats.Builtin(), registry.added), hasName(f.Name)) {
		return fmt.Errorf("format %q is already registered", f.Name)
	}
	registry.added = append(registry.added, f)
	return nil
}

// Formats returns every format, by name.
func Formats() []format.Format {
	registry.Lock()
	defer registry.Unlock()
	all := slices.Concat(formats.Builtin(), registry.added)
	slices.SortFunc(all, func(a, b format.Format) int { return strings.Compare(a.Name, b.Name) })
	return all
}

// hasName ignores case and hyphens, so that oracleGeneral is oracle-general.
func hasName(name string) func(format.Format) bool {
	plain := strings.NewReplacer("-", "", "_", "").Replace
	return func(f format.Format) bool { return strings.EqualFold(plain(f.Name), plain(name)) }
}

func formatNamed(name string) (format.Format, error) {
	aliases := map[string]string{"tsv": "csv", "txt": "keys", "json": "jsonl", "ndjson": "jsonl", "nginx": "access-log", "apache": "access-log"}
	var names []string
	all := Formats()
	for _, wanted := range []string{name, aliases[strings.ToLower(name)]} {
		if i := slices.IndexFunc(all, hasName(wanted)); i >= 0 {
			return all[i], nil
		}
	}
	for _, f := range all {
		names = append(names, f.Name)
	}
	return format.Format{}, usage.Unknown("format", name, names)
}
