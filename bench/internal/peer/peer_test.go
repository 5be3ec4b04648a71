package main

import (
	"slices"
	"testing"
)

func TestScoresAreMatchedByPolicyAndSize(t *testing.T) {
	ours, err := ourScores([]byte(`{"results": [
		{"policy": "lru", "capacity": 10, "requests": 100000, "misses": 83404},
		{"policy": "fifo", "capacity": 10, "requests": 100000, "misses": 90000},
		{"policy": "fifo", "capacity": 30, "requests": 100000, "misses": 70000},
		{"policy": "lru", "capacity": 30, "requests": 100000, "misses": 50000}]}`), []string{"lru", "fifo"}, []string{"10", "30"})
	if err != nil {
		t.Fatal(err)
	}
	theirs := theirScores([]byte(`
x LRU cache size    10B,           100000 req, miss ratio 0.8340, throughput 5.86 MQPS
x  LRU cache size 30B, 100000 req, miss ratio 0.5000, byte miss ratio 0.9752
x FIFO cache size 10B, 100000 req, miss ratio 0.9000, byte miss ratio 0.9752
x FIFO cache size 30B, 100000 req, miss ratio 0.7000, byte miss ratio 0.9752`))
	r := row{ours: []string{"lru", "fifo"}, percents: []int64{10, 30}}
	if err := r.check(ours, theirs); err != nil {
		t.Error(err)
	}
	if r.check(ours, theirs[:3]) == nil {
		t.Error("a missing result passed")
	}
	ours[3].ratio += 0.0001
	if r.check(ours, theirs) == nil {
		t.Error("a difference in the fourth decimal passed")
	}
	r.tolerance = 0.01
	if err := r.check(ours, theirs); err != nil {
		t.Error(err)
	}
	ours[0].requests--
	if r.check(ours, theirs) == nil {
		t.Error("a different number of requests passed")
	}
}

func TestChooseRows(t *testing.T) {
	rows, err := chooseRows("policies,csv", false)
	if err != nil || len(rows) != 1+len(sharedPolicies) || rows[0].name != "csv" {
		t.Errorf("got %d rows, %v", len(rows), err)
	}
	rows, _ = chooseRows("all", false)
	if slices.ContainsFunc(rows, func(r row) bool { return r.file == realFile }) {
		t.Error("a row needs a real trace that was not given")
	}
	for _, bad := range []string{"real", "swep", ""} {
		if _, err := chooseRows(bad, false); err == nil {
			t.Errorf("%q was accepted", bad)
		}
	}
}
