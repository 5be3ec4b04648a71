//go:build unix

package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/history/v1"

	"github.com/cachecost/cachecost/trace/tracetest"
)

func TestResultsOutliveAWorkerAndTheServer(t *testing.T) {
	t.Parallel()
	s := newSite(t, "--db-filename", "temporal.db")
	s.writeTraces(4, 2000)
	s.write("study.yaml", "traces: '*.tr'\npolicies: lru, gds, ttl-che, belady, gated\nsizes: 2%, 20%\noutput: json")
	want := s.start("cachecost run study.yaml --results local").ends(t, 0)

	s.write("closed", "")
	doomed, survivor := s.start("cachecost-cluster worker"), s.start("cachecost-cluster worker")
	run := s.start("cachecost-cluster run study.yaml --results spread --heartbeat 4s")
	await(t, "both workers to be in a piece", func() bool { return doomed.said("at the gate") && survivor.said("at the gate") })
	doomed.kill()
	s.server.kill()
	s.startServer()
	s.remove("closed")
	if got := run.ends(t, 0); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
	s.checkSamePieces("local", "spread")

	// Either program takes up the other's results.
	if again := s.start("cachecost run study.yaml --results spread"); again.ends(t, 0) != want || !again.said(" 0 to do") {
		t.Error("a local run does not use the cluster's results")
	}
	if again := s.start("TEST_VERSION=1 cachecost run study.yaml --results spread"); again.ends(t, 0) != want || !again.said(" 8 to do") {
		t.Error("a new version of a policy does not have its pieces done again, and those alone")
	}
}

func TestFiveThousandPieces(t *testing.T) {
	if testing.Short() {
		t.Skip("it keeps the server busy for a minute")
	}
	t.Parallel()
	const pieces, traces, fanOut = 5000, 50, 8
	s := newSite(t, "--dynamic-config-value", "limit.historyCount.suggestContinueAsNew=150") // so that 50 batches take several runs
	s.writeTraces(traces, 40)
	var sizes []string
	for i := range pieces / traces {
		sizes = append(sizes, strconv.Itoa(100+10*i))
	}
	s.write("study.yaml", "traces: '*.tr'\npolicies: lru\nbounds: off\noutput: csv\nsizes: "+strings.Join(sizes, ","))
	worker := s.start("cachecost-cluster worker --traces-at-once 4")
	table := s.start(fmt.Sprint("cachecost-cluster run study.yaml --results spread --fan-out ", fanOut)).ends(t, 0)
	if rows := strings.Count(table, "\n") - 1; rows != pieces {
		t.Errorf("%d rows, want %d", rows, pieces)
	}
	// A trace that is between two of its pieces can lose its place to another, but seldom.
	decodes := strings.Count(worker.stderr.String(), " reading ")
	if decodes > traces*3/2 {
		t.Errorf("%d traces were decoded %d times", traces, decodes)
	}
	var m historyMeasures
	for _, run := range s.runs() {
		m.add(s.history(run))
	}
	t.Logf("%+v, decodes %d", m, decodes)
	// The limits are those at which Temporal warns: a fifth and a quarter of those at which it refuses.
	if m.pieces < pieces || m.studyRuns < 2 || m.mostChildren > fanOut || m.mostEvents > 10_240 || m.mostBytes > 10<<20 || m.largestEvent > 512<<10 {
		t.Errorf("out of bounds: %+v", m)
	}
}

// These tests share a server, each on a task queue of its own.
func TestOnOneServer(t *testing.T) {
	t.Parallel()
	shared := newSite(t)
	for name, test := range map[string]func(*testing.T, *site){
		"retries": testRetries, "cancel": testCancel, "follow": testFollowAgain, "skew": testOtherVersion, "tls": testTLSAndAPIKey,
	} {
		t.Run(name, func(t *testing.T) {
			s := &site{t: t, dir: t.TempDir(), address: shared.address, client: shared.client}
			s.writeTraces(2, 200)
			s.write("study.yaml", "traces: '*.tr'\npolicies: lru, gated\nsizes: 20%")
			test(t, s)
		})
	}
}

func testRetries(t *testing.T, s *site) {
	t.Helper()
	s.write("empty.tr", "")
	want := s.start("cachecost run study.yaml --results local").ends(t, 1)
	s.write("flaky", "")
	worker := s.start("cachecost-cluster worker --task-queue retries")
	if got := s.start("cachecost-cluster run study.yaml --results spread --task-queue retries").ends(t, 1); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
	if tries := strings.Count(worker.stderr.String(), "reading empty.tr"); tries != 1 || !worker.said("unavailable") {
		t.Errorf("bad input was tried %d times, want 1; or the passing fault never came", tries)
	}
}

func testCancel(t *testing.T, s *site) {
	t.Helper()
	s.write("closed", "")
	worker := s.start("cachecost-cluster worker --task-queue cancel")
	run := s.start("cachecost-cluster run study.yaml --results spread --task-queue cancel --heartbeat 4s")
	await(t, "a piece to start", func() bool { return worker.said("at the gate") })
	if err := run.Process.Signal(os.Interrupt); err != nil {
		t.Fatal(err)
	}
	if table := run.ends(t, 130); table != "" {
		t.Errorf("it printed %s", table)
	}
	await(t, "the piece to stop", func() bool { return worker.said("called back from the gate") })
	s.remove("closed")
	s.start("cachecost-cluster run study.yaml --results spread --task-queue cancel").ends(t, 0)
}

func testFollowAgain(t *testing.T, s *site) {
	t.Helper()
	const line = "cachecost-cluster run study.yaml --results spread --task-queue follow --batch 1"
	s.write("closed", "")
	worker, first := s.start("cachecost-cluster worker --task-queue follow"), s.start(line)
	await(t, "a piece to start", func() bool { return worker.said("at the gate") })
	first.kill()
	second := s.start(line)
	await(t, "the second run to start", func() bool { return second.said("workflow cachecost-") })
	s.remove("closed")
	second.ends(t, 0)
	if finished := strings.Count(worker.stderr.String(), " finished "); finished != 6 {
		t.Errorf("the worker finished %d pieces, want 6", finished)
	}
}

func testOtherVersion(t *testing.T, s *site) {
	t.Helper()
	s.start("TEST_VERSION=1 cachecost-cluster worker --task-queue skew")
	run := s.start("cachecost-cluster run study.yaml --results spread --task-queue skew")
	run.ends(t, 1)
	if pieces, _ := filepath.Glob(filepath.Join(s.dir, "spread", "*.tr_*")); len(pieces) > 0 || !run.said("run the same release") {
		t.Errorf("a worker of another version left %v", pieces)
	}
}

func TestTracesAndResultsInABucket(t *testing.T) {
	bucket := filepath.Join(tracetest.S3(t), "bucket")
	if err := os.Mkdir(bucket, 0o700); err != nil {
		t.Fatal(err)
	}
	s := newSite(t)
	(&site{t: t, dir: bucket}).writeTraces(2, 200)
	s.write("plan.json", `{"schema": 1, "method": "che", "capacity": 500, "timers": [{"timer": 20}]}`)
	s.write("study.yaml", "traces: s3://bucket/*.tr\npolicies: lru, gds\nplan: plan.json")
	want := s.start("cachecost run study.yaml --results local").ends(t, 0)
	run := s.start("cachecost-cluster run study.yaml --results s3://bucket/results")
	await(t, "the run to start", func() bool { return run.said("workflow cachecost-") })
	s.remove("plan.json") // a worker needs no file of the caller's
	s.start("cachecost-cluster worker")
	if got := run.ends(t, 0); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

// historyMeasures sums up the histories of a study's workflows.
type historyMeasures struct {
	pieces, studyRuns                                 int
	mostEvents, mostBytes, largestEvent, mostChildren int
}

func (m *historyMeasures) add(events []*history.HistoryEvent) {
	if strings.Contains(events[0].GetWorkflowExecutionStartedEventAttributes().GetWorkflowType().GetName(), "study") {
		m.studyRuns++
	}
	bytes, children := 0, 0
	for _, event := range events {
		bytes, m.largestEvent = bytes+event.Size(), max(m.largestEvent, event.Size())
		switch event.GetEventType() {
		case enums.EVENT_TYPE_START_CHILD_WORKFLOW_EXECUTION_INITIATED:
			children++
		case enums.EVENT_TYPE_CHILD_WORKFLOW_EXECUTION_COMPLETED:
			children--
		}
		if strings.Contains(event.GetActivityTaskScheduledEventAttributes().GetActivityType().GetName(), "piece") {
			m.pieces++
		}
		m.mostChildren = max(m.mostChildren, children)
	}
	m.mostEvents, m.mostBytes = max(m.mostEvents, len(events)), max(m.mostBytes, bytes)
}
