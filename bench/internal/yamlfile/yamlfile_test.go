package yamlfile

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

type item struct {
	At    Place
	Size  units.Bytes    `yaml:"size"`
	Delay *time.Duration `yaml:"delay"`
	Rates []float64      `yaml:"rates"`
}

type common struct {
	Seed uint8 `yaml:"seed"`
}

type document struct {
	common
	Name   string         `yaml:"name"`
	Strict bool           `yaml:"strict"`
	Items  []item         `yaml:"items"`
	Counts map[string]int `yaml:"counts"`
}

const sample = `seed: 7
strict: true
counts: {a: 1_000}
items:
  - &first {size: 1kB, delay: 2d, rates: [1, 0.5]}
  - <<: *first
    rates: 3
`

func TestDecodes(t *testing.T) {
	got := document{Name: "default"}
	if err := Parse("f.yaml", []byte(sample), 0, &got); err != nil {
		t.Fatal(err)
	}
	second := got.Items[1]
	summary := fmt.Sprintln(got.Name, got.Seed, got.Strict, got.Counts, got.Items[0].Rates, second.Size, second.Delay, second.Rates)
	if want := "default 7 true map[a:1000] [1 0.5] 1 kB 48h0m0s [3]\n"; summary != want {
		t.Errorf("got %q, want %q", summary, want)
	}
	if err := second.At.Errorf("rates", "too %s", "few"); err.Error() != "f.yaml:7: too few" || !second.At.Has("size") {
		t.Errorf("got %v", err)
	}
}

func aliasBomb() string {
	text := "a0: &a0 [x, x, x, x, x, x, x, x, x]\n"
	for i := 1; i < 30; i++ {
		text += fmt.Sprintf("a%d: &a%[1]d [%s]\n", i, strings.Repeat(fmt.Sprintf("*a%d, ", i-1), 9))
	}
	return text
}

var refusals = map[string]string{
	"":                                 "f.yaml:1: the file is empty",
	"seed: 1\nnmae: x":                 `f.yaml:2: unknown key "nmae": did you mean name?`,
	"seed: 1\nseed: 2":                 `f.yaml:2: "seed" is already set on line 1`,
	"\nseed: 256":                      "f.yaml:2: seed: ",
	"name:":                            "f.yaml:1: name has no value",
	"name: [a]":                        "f.yaml:1: name takes one value",
	"strict: maybe":                    "neither true nor false",
	"items:\n- size: 1\n  delay: -1s":  `f.yaml:3: delay: "-1s" is not a duration`,
	"items:\n- size: 3 pints":          "f.yaml:2: size: ",
	"items:\n- rates: [1,\n   nan]":    "f.yaml:3: an entry of rates: ",
	"items: [word]":                    "f.yaml:1: an entry of items must be a mapping",
	"name: a\n---\nname: b":            "f.yaml:2: a second document",
	"name: a\n\nitems: *nowhere":       "f.yaml:3: *nowhere names no anchor",
	"items: &loop [*loop]":             "f.yaml:1: the alias *loop is inside its own anchor",
	"name: a\nseed: 1\n  strict: true": "f.yaml:3: not valid YAML",
	"\"\\e[31m\": 1":                   `unknown key "\x1b[31m"`,
	aliasBomb():                        "f.yaml:8: the aliases up to here expand to more than 16.8 MB: use fewer, or raise --max-yaml",
}

func TestRefusalsNameTheLine(t *testing.T) {
	for text, want := range refusals {
		err := Parse("f.yaml", []byte(text), 0, new(document))
		if err == nil || !strings.Contains(err.Error(), want) || usage.Is(err) {
			t.Errorf("%.60q: got %v, want %s", text, err, want)
		}
	}
}

func TestReadStopsAtTheLimit(t *testing.T) {
	path := filepath.Join(t.TempDir(), "f.yaml")
	if err := os.WriteFile(path, []byte(sample), 0o600); err != nil {
		t.Fatal(err)
	}
	if err := Read(path, units.Bytes(len(sample)), new(document)); err != nil {
		t.Error(err)
	}
	if err := Read(path, 10, new(document)); err == nil || !strings.Contains(err.Error(), "f.yaml:2: the file passes 10 B here") {
		t.Errorf("got %v", err)
	}
}

func FuzzParse(f *testing.F) {
	f.Add(sample)
	for text := range refusals {
		f.Add(text)
	}
	located := regexp.MustCompile(`^f\.yaml:[1-9]\d*: `)
	f.Fuzz(func(t *testing.T, text string) {
		if err := Parse("f.yaml", []byte(text), 0, new(document)); err != nil && !located.MatchString(err.Error()) {
			t.Errorf("no line in %q", err)
		}
	})
}
