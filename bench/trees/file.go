package trees

import (
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/cachecost/cachecost/bench/internal/yamlfile"
	"github.com/cachecost/cachecost/replay/tree"
	"github.com/cachecost/cachecost/trace/generate"
	"github.com/cachecost/cachecost/trace/stored"
	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

// schema is the newest schema of tree files. One without a number is of schema 1.
const schema = 1

// Tree is a tree of caches and, unless an experiment's traces stand in, its
// demand. [Read] reads one from YAML.
type Tree struct {
	// Alpha is the fairness exponent of the utility: 1 if nil.
	Alpha *float64 `yaml:"alpha"`
	// Caches may come in any order.
	Caches []Cache  `yaml:"caches"`
	Delays DelayLaw `yaml:"delays"`

	// Generate gives rates to every leaf that has no demand of its own.
	Generate *Workload `yaml:"generate"`
	// Gaps is the law of the gaps between requests that are made from rates.
	Gaps generate.Gaps `yaml:"gaps"`
	// ObjectBytes lists the sizes of those objects, or else ObjectSizes is their law. By default all are 1.
	ObjectBytes []units.Bytes  `yaml:"object-bytes"`
	ObjectSizes generate.Sizes `yaml:"object-sizes"`

	// Traces are the parts of one trace, which Split shares among the leaves. By
	// default that is by client if the trace names any, and otherwise by hash.
	Traces []string  `yaml:"traces"`
	Split  tree.Rule `yaml:"split"`

	at yamlfile.Place
}

// Cache is a cache of a [Tree].
type Cache struct {
	Name string `yaml:"name"`
	// Parent is empty for the root, which fetches from the origin.
	Parent string     `yaml:"parent"`
	Size   units.Size `yaml:"size"`
	// Delay is the mean time for a copy to arrive from the parent.
	Delay time.Duration `yaml:"delay"`
	// Policy, if set, runs here in every result, whatever the other caches run.
	Policy string `yaml:"policy"`

	// A leaf may have one of these: requests per second for each object, a rule
	// for such rates, or the parts of a trace of its own.
	Rates    []float64 `yaml:"rates"`
	Generate *Workload `yaml:"generate"`
	Traces   []string  `yaml:"traces"`

	at yamlfile.Place
}

// Workload is a rule for a leaf's rates.
type Workload struct {
	Objects int `yaml:"objects"`
	// Zipf is the exponent of popularity: a rate goes as rank^−Zipf.
	Zipf float64 `yaml:"zipf"`
	// Rate is the leaf's requests per second: 1 if 0.
	Rate float64 `yaml:"rate"`
	// Shuffle gives each leaf a random order of popularity of its own.
	Shuffle bool `yaml:"shuffle"`
}

// DelayLaw is how delays vary about their mean: "exponential" (also if empty),
// "fixed", or "erlang:stages=4", a sum of that many exponential stages.
type DelayLaw string

// UnmarshalText implements [encoding.TextUnmarshaler], and refuses an unknown law.
func (l *DelayLaw) UnmarshalText(text []byte) error {
	*l = DelayLaw(text)
	_, err := l.stages()
	return err
}

// stages returns the law as [tree.Delay.Stages].
func (l DelayLaw) stages() (int, error) {
	const most = 64
	switch l {
	case "", "exponential":
		return 1, nil
	case "fixed":
		return 0, nil
	}
	if number, ok := strings.CutPrefix(string(l), "erlang:stages="); ok {
		if n, err := strconv.Atoi(number); err == nil && n >= 1 && n <= most {
			return n, nil
		}
	}
	return 0, usage.Errorf("%.40q is not a law of delays: write exponential, fixed, or erlang:stages=4 with up to %d stages", string(l), most)
}

// Read reads and checks a tree file of at most limit bytes, or 16 MiB if that
// is 0. The file's relative trace names count from its own folder.
func Read(path string, limit units.Bytes) (*Tree, error) {
	var file struct {
		At     yamlfile.Place
		Schema int `yaml:"schema"`
		Caches []struct {
			Cache
			At yamlfile.Place
		} `yaml:"caches"`
		Tree // last, as the first field with a key gets it
	}
	file.Schema = schema
	err := yamlfile.Read(path, limit, &file)
	if newer := stored.CheckSchema(path, "tree file", file.Schema, schema); newer != nil {
		return nil, newer
	} else if err != nil {
		return nil, err
	}
	t := &file.Tree
	t.at, t.Traces = file.At, besideFile(path, t.Traces)
	for _, c := range file.Caches {
		if !c.At.Has("size") {
			return nil, c.At.Errorf("", "this cache has no size: add one, such as size: 1000, size: 4GiB or size: 10%%")
		}
		c.at, c.Traces = c.At, besideFile(path, c.Traces)
		t.Caches = append(t.Caches, c.Cache)
	}
	if _, err := t.arrange(); err != nil {
		return nil, err
	}
	return t, nil
}

// besideFile makes the relative names in a file count from its folder.
func besideFile(path string, names []string) []string {
	names = slices.Clone(names)
	for i, name := range names {
		if name != "-" && !filepath.IsAbs(name) && !strings.Contains(name, "://") {
			names[i] = filepath.Join(filepath.Dir(path), name)
		}
	}
	return names
}

// errorf is an error about a key of the cache, at its line if it came from a file.
func (c *Cache) errorf(key, format string, args ...any) error {
	return c.at.Errorf(key, "cache %.60q %s", c.Name, fmt.Sprintf(format, args...))
}
