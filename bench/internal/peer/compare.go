package main

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"os/exec"
	"regexp"
	"strconv"
	"strings"

	"github.com/cachecost/cachecost/bench/internal/measure"
)

// bench runs rows in a scratch folder.
type bench struct {
	settings
	dir    string
	inputs map[fileName]input
}

// outcome holds the medians of a row.
type outcome struct {
	row
	failed           bool
	ourUse, theirUse measure.Usage
	// ourRatio and theirRatio are the miss ratios of the first policy and size.
	ourRatio, theirRatio float64
}

// score is a miss ratio over so many requests.
type score struct {
	requests int64
	ratio    float64
}

// compare runs both programs in turn, and fails as soon as they disagree.
func (b *bench) compare(ctx context.Context, r row) (outcome, error) {
	in, err := b.prepare(ctx, r.file)
	if err != nil {
		return outcome{}, err
	}
	sizes := r.sizes(in)
	programs, arguments := [2]string{b.cachecost, b.cachesim}, r.arguments(sizes)
	var runs [2][]measure.Usage
	var ours, theirs []score
	for run := range b.runs {
		var output [2][]byte
		for turn := range 2 {
			side := (run + turn) % 2 // each goes first in every other pair
			cmd := exec.CommandContext(ctx, programs[side], arguments[side]...)
			cmd.Dir = b.dir // cachesim writes ./result
			var used measure.Usage
			if output[side], used, err = measure.Run(cmd); err != nil {
				return outcome{}, err
			}
			runs[side] = append(runs[side], used)
		}
		if ours, err = ourScores(output[0], r.ours, sizes); err != nil {
			return outcome{}, err
		}
		theirs = theirScores(output[1])
		if err := r.check(ours, theirs); err != nil {
			return outcome{}, err
		}
	}
	return outcome{
		row: r, ourUse: measure.Median(runs[0]), theirUse: measure.Median(runs[1]),
		ourRatio: ours[0].ratio, theirRatio: theirs[0].ratio,
	}, nil
}

// sizes are absolute, so that neither program needs a pass to find the footprint.
func (r row) sizes(in input) (sizes []string) {
	whole := in.Footprint
	if r.unitSize {
		whole = in.Objects
	}
	for _, percent := range r.percents {
		sizes = append(sizes, strconv.FormatInt(max(1, whole*percent/100), 10))
	}
	return sizes
}

// arguments returns ours, then theirs.
func (r row) arguments(sizes []string) [2][]string {
	list := strings.Join(sizes, ",")
	ours := []string{"replay", string(r.file), "--policies", strings.Join(r.ours, ","), "--sizes", list, "--optimize", "miss", "--bounds", "off", "--output", "json"}
	theirs := []string{string(r.file), "oracleGeneral", strings.Join(r.theirs, ","), list}
	if r.file == csvFile {
		theirs[1] = "csv"
		theirs = append(theirs, "-t", "time-col=1, obj-id-col=2, obj-size-col=3, has-header=true, obj-id-is-num=true")
	}
	if r.unitSize {
		ours, theirs = append(ours, "--unit-size"), append(theirs, "--ignore-obj-size", "1")
	}
	return [2][]string{ours, theirs}
}

// ourScores reads replay's JSON in cachesim's order: by policy, then by size.
func ourScores(output []byte, policies, sizes []string) ([]score, error) {
	var document struct {
		Results []struct {
			Policy                     string
			Capacity, Requests, Misses int64
		}
	}
	if err := json.Unmarshal(output, &document); err != nil {
		return nil, fmt.Errorf("the output of replay: %w", err)
	}
	found := map[[2]string]score{}
	for _, r := range document.Results {
		found[[2]string{r.Policy, fmt.Sprint(r.Capacity)}] = score{r.Requests, float64(r.Misses) / float64(r.Requests)}
	}
	var scores []score
	for _, policy := range policies {
		for _, size := range sizes {
			s, ok := found[[2]string{policy, size}]
			if !ok {
				return nil, fmt.Errorf("replay gave no result for %s at %s", policy, size)
			}
			scores = append(scores, s)
		}
	}
	return scores, nil
}

var theirResult = regexp.MustCompile(`cache size .*?, +(\d{1,18}) req, miss ratio (\d\.\d+)`)

func theirScores(output []byte) (scores []score) {
	for _, match := range theirResult.FindAllStringSubmatch(string(output), -1) {
		// The pattern admits only numbers that parse.
		requests, _ := strconv.ParseInt(match[1], 10, 64)
		ratio, _ := strconv.ParseFloat(match[2], 64)
		scores = append(scores, score{requests, ratio})
	}
	return scores
}

func (r row) check(ours, theirs []score) error {
	const rounding = 0.5e-4 + 1e-12 // cachesim prints 4 decimals
	if len(ours) != len(theirs) {
		return fmt.Errorf("cachesim printed %d results, not %d", len(theirs), len(ours))
	}
	for i := range ours {
		if !r.unlike && (ours[i].requests != theirs[i].requests || !(math.Abs(ours[i].ratio-theirs[i].ratio) <= rounding+r.tolerance)) {
			return fmt.Errorf("%s at %d%% misses %.6f of %d requests here, and %.4f of %d in cachesim",
				r.ours[i/len(r.percents)], r.percents[i%len(r.percents)], ours[i].ratio, ours[i].requests, theirs[i].ratio, theirs[i].requests)
		}
	}
	return nil
}
