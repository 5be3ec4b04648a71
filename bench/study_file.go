package bench

import (
	"cmp"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/cachecost/cachecost/bench/internal/yamlfile"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/reports"
	"github.com/cachecost/cachecost/trace"
	"github.com/cachecost/cachecost/trace/units"
)

// studyFile is an experiment file. The keys before Settings take the place of its own.
type studyFile struct {
	Place    yamlfile.Place
	Traces   []tracesEntry  `yaml:"traces"`
	Policies []commaList    `yaml:"policies"`
	Sizes    []commaList    `yaml:"sizes"`
	Optimize []commaList    `yaml:"optimize"`
	Output   reports.Format `yaml:"output"`
	Read     readKeys       `yaml:",inline"`
	Settings Experiment     `yaml:",inline"`
}

// readKeys are the options of reading. Those that a flag splits at commas may be written so here too.
type readKeys struct {
	Columns commaMap      `yaml:"columns"`
	Fields  []commaList   `yaml:"fields"`
	Options trace.Options `yaml:",inline"`
}

// over returns base with the options that were written at a place.
func (k readKeys) over(base trace.Options, place yamlfile.Place) trace.Options {
	k.Options.Columns, k.Options.Fields = k.Columns, slices.Concat(k.Fields...)
	into := yamlfile.Keys(&base)
	for i, key := range yamlfile.Keys(&k.Options) {
		if place.Has(key.Name) {
			into[i].Field.Set(key.Field)
		}
	}
	return base
}

// tracesEntry is a mapping, or a name that stands for its key each.
type tracesEntry struct {
	Place yamlfile.Place
	Each  string   `yaml:"each"`
	Parts []string `yaml:"parts"`
	Name  string   `yaml:"name"`
	Read  readKeys `yaml:",inline"`
}

func (e *tracesEntry) UnmarshalText(text []byte) error {
	e.Each = string(text)
	return StudyTraces{Each: e.Each}.check()
}

type commaList []string

func (l *commaList) UnmarshalText(text []byte) error {
	for item := range strings.SplitSeq(string(text), ",") {
		*l = append(*l, strings.TrimSpace(item))
	}
	return nil
}

type commaMap map[string]string

func (m *commaMap) UnmarshalText(text []byte) error {
	*m = commaMap{}
	for item := range strings.SplitSeq(string(text), ",") {
		key, value, ok := strings.Cut(item, "=")
		if !ok {
			return fmt.Errorf("%.40q has no =: write role=column, as in key=url", item)
		}
		(*m)[strings.TrimSpace(key)] = strings.TrimSpace(value)
	}
	return nil
}

// ReadStudy reads an experiment file of at most limit bytes: 16 MiB if 0. The
// file lists traces, and takes every flag of the replay command as a key.
// Relative names in it start at its own folder.
func ReadStudy(path string, limit units.Bytes) (Study, error) {
	file := newStudyFile()
	if err := yamlfile.Read(path, limit, file); err != nil {
		return Study{}, err
	}
	s, err := file.study()
	if err != nil {
		return Study{}, err
	}
	s.file, err = filepath.Abs(path)
	s.Dir = filepath.Dir(s.file)
	return s, err
}

func newStudyFile() *studyFile {
	return &studyFile{Settings: Experiment{Costs: replay.DefaultCostModel()}}
}

func (f *studyFile) study() (s Study, err error) {
	s = Study{Settings: f.Settings, Output: f.Output}
	e := &s.Settings
	e.Read, e.Policies = f.Read.over(trace.Options{}, f.Place), slices.Concat(f.Policies...)
	if e.Sizes, err = parseEach(f.Sizes, units.ParseSize); err != nil {
		return s, f.Place.Errorf("sizes", "sizes: %v", err)
	}
	if e.Optimize, err = parseEach(f.Optimize, replay.ParseCost); err != nil {
		return s, f.Place.Errorf("optimize", "optimize: %v", err)
	}
	if err := (&lineup{Experiment: *e}).choosePolicies(); err != nil {
		return s, f.Place.Errorf("policies", "policies: %v", err)
	}
	if _, err := e.WithDefaults(); cmp.Or(err, e.Read.Check()) != nil {
		return s, placed(f.Place, cmp.Or(err, e.Read.Check()))
	}
	if f.Place.Has("train") && e.Train.IsZero() {
		return s, f.Place.Errorf("train", "train: nothing can be learned from no requests: write a part of the trace such as 30%%, or all")
	}
	if len(f.Traces) == 0 {
		return s, f.Place.Errorf("traces", "no traces: list files, folders or patterns under the key traces")
	}
	for _, entry := range f.Traces {
		traces := StudyTraces{Each: entry.Each, Parts: entry.Parts, Name: entry.Name}
		if entry.Place.Line > 0 { // a mapping
			traces.Read = new(entry.Read.over(e.Read, entry.Place))
		}
		if err := traces.check(); err != nil {
			return s, placed(entry.Place, err)
		}
		s.Traces = append(s.Traces, traces)
	}
	return s, nil
}

func parseEach[T any](lists []commaList, parse func(string) (T, error)) (values []T, err error) {
	for _, text := range slices.Concat(lists...) {
		value, err := parse(text)
		if err != nil {
			return nil, err
		}
		values = append(values, value)
	}
	return values, nil
}

var flagName = regexp.MustCompile(`--([a-z][a-z-]*)|^unknown ([a-z]+)`)

// placed puts an error at the line of the first key that it names.
func placed(place yamlfile.Place, err error) error {
	for _, match := range flagName.FindAllStringSubmatch(err.Error(), -1) {
		if key := match[1] + match[2]; place.Has(key) {
			return place.Errorf(key, "%v", err)
		}
	}
	return place.Errorf("", "%v", err)
}
