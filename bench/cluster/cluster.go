// Package cluster spreads a [bench.Study] over machines, with Temporal.
//
// A study is a workflow. Each batch of one trace's pieces is a child workflow,
// which keeps to one worker so that the trace is decoded once, and each piece is
// an activity. Temporal carries names and counts only: the job and all results
// lie in the study's results folder.
//
// A program that registers policies or formats of its own calls [Work] and [Run] itself.
package cluster

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"time"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/serviceerror"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/temporal"

	"github.com/cachecost/cachecost/bench"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace/units"
	"github.com/cachecost/cachecost/trace/usage"
)

// Options say how a study is spread. Each that is zero has its default. No result depends on them.
type Options struct {
	TaskQueue string
	// FanOut bounds the batches under way. More workers than this stay idle.
	FanOut int
	// BatchSize bounds the pieces of one trace that go to one worker together.
	BatchSize int
	// Heartbeat is how long a worker may be silent before its work goes to another.
	Heartbeat time.Duration
}

// The defaults of [Options].
const (
	DefaultTaskQueue = "cachecost"
	DefaultFanOut    = 200
	DefaultBatchSize = 100
	DefaultHeartbeat = time.Minute
)

// mostPending is as many activities or children as Temporal advises for one workflow.
const mostPending = 500

// Run is [bench.RunStudy] on the workers of a task queue. If the same study is
// under way there, it waits for that one. The end of ctx cancels the study on every worker.
func Run(ctx context.Context, c client.Client, s bench.Study, o Options) (*replay.Study, error) {
	o.TaskQueue, o.Heartbeat = cmp.Or(o.TaskQueue, DefaultTaskQueue), cmp.Or(o.Heartbeat, DefaultHeartbeat)
	o.FanOut, o.BatchSize = cmp.Or(o.FanOut, DefaultFanOut), cmp.Or(o.BatchSize, DefaultBatchSize)
	switch {
	case min(o.FanOut, o.BatchSize) < 1 || max(o.FanOut, o.BatchSize) > mostPending:
		return nil, usage.Errorf("--fan-out and --batch must be from 1 to %d, to stay within Temporal's limits", mostPending)
	case o.Heartbeat < time.Second || o.Heartbeat > 24*time.Hour:
		return nil, usage.Errorf("--heartbeat must be from 1s to 24h")
	}
	f := &follower{client: c, options: o, log: s.Log}
	if f.log == nil {
		f.log = func(string) {}
	}
	return bench.SpreadStudy(ctx, s, bench.Scheduler{BatchSize: o.BatchSize, Run: f.schedule})
}

// follower starts a study's workflow and follows it to its end.
type follower struct {
	client  client.Client
	options Options
	log     func(string)

	done   int       // pieces, as last reported
	silent bool      // whether the last question went unanswered
	logged time.Time // when the last line of progress was
}

func (f *follower) schedule(ctx context.Context, todo bench.Backlog) (map[int]string, error) {
	state := studyState{Job: todo.Job, FanOut: f.options.FanOut, Heartbeat: f.options.Heartbeat}
	for _, number := range todo.Batches {
		state.Open.add(number)
	}
	digest := sha256.Sum256(fmt.Appendf(nil, "%q %q %q", f.options.TaskQueue, todo.Job.Results, todo.Job.Name))
	id := fmt.Sprintf("cachecost-%x", digest[:10])
	run, err := f.client.ExecuteWorkflow(ctx, client.StartWorkflowOptions{
		ID: id, TaskQueue: f.options.TaskQueue, WorkflowIDConflictPolicy: enums.WORKFLOW_ID_CONFLICT_POLICY_USE_EXISTING,
	}, studyWorkflowName, state)
	if err == nil {
		f.log(fmt.Sprintf("workflow %s, on task queue %s", id, f.options.TaskQueue))
		state, err = f.follow(ctx, run, todo.Advance)
	}
	switch {
	case ctx.Err() != nil:
		f.cancel(context.WithoutCancel(ctx), id)
		return nil, context.Cause(ctx)
	case temporal.IsCanceledError(err) || temporal.IsTerminatedError(err):
		return nil, fmt.Errorf("workflow %s was stopped from elsewhere: run the study again to go on", id)
	case err != nil:
		return nil, fmt.Errorf("workflow %s: %w; finished pieces are kept, so run the study again", id, err)
	}
	failures := map[int]string{}
	for _, number := range todo.Batches {
		if state.Open.has(number) {
			failures[number] = cmp.Or(state.Reasons[number], "it failed with many others: the workers' logs say why")
		}
	}
	return failures, nil
}

func (f *follower) follow(ctx context.Context, run client.WorkflowRun, advance func(int)) (studyState, error) {
	waiting, stop := context.WithCancel(ctx)
	var final studyState
	var err error
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		defer stop()
		final, err = result(waiting, run)
	}()
	for pause(waiting, 2*time.Second) {
		f.report(waiting, run.GetID(), advance)
	}
	<-ended
	return final, err
}

// result waits for a workflow's end, however long its server is away.
func result(ctx context.Context, run client.WorkflowRun) (final studyState, err error) {
	for {
		err = run.Get(ctx, &final)
		_, unavailable := errors.AsType[*serviceerror.Unavailable](err)
		_, late := errors.AsType[*serviceerror.DeadlineExceeded](err)
		_, dropped := errors.AsType[*serviceerror.Canceled](err)
		if away := unavailable || late || dropped || errors.Is(err, context.DeadlineExceeded); !away || !pause(ctx, time.Second) {
			return final, err
		}
	}
}

// pause waits, and reports whether ctx has lasted.
func pause(ctx context.Context, length time.Duration) bool {
	select {
	case <-ctx.Done():
	case <-time.After(length):
	}
	return ctx.Err() == nil
}

// patience is how long the workflow has to answer a question, or to end when it is cancelled.
const patience = 10 * time.Second

func (f *follower) report(ctx context.Context, id string, advance func(int)) {
	asking, stop := context.WithTimeout(ctx, patience)
	defer stop()
	var p progress
	answer, err := f.client.QueryWorkflow(asking, id, "", progressQuery)
	if err == nil {
		err = answer.Get(&p)
	}
	if err != nil && !f.silent && ctx.Err() == nil {
		f.log("waiting: the server is away, or no worker has the task queue " + f.options.TaskQueue)
	}
	if f.silent = err != nil; p.Pieces > f.done {
		if time.Since(f.logged) > 30*time.Second {
			f.logged = time.Now()
			f.log(fmt.Sprintf("pieces finished: %s; batches left: %s", units.Count(p.Pieces), units.Count(p.BatchesLeft)))
		}
		advance(p.Pieces - f.done)
		f.done = p.Pieces
	}
}

// cancel ends a workflow. Only a worker can do so in good order; if none does, the server does by force.
func (f *follower) cancel(ctx context.Context, id string) {
	asking, stop := context.WithTimeout(ctx, patience)
	defer stop()
	err := f.client.CancelWorkflow(asking, id, "")
	if err == nil {
		if err = f.client.GetWorkflow(asking, id, "").Get(asking, nil); err == nil || temporal.IsCanceledError(err) {
			return
		}
	}
	forcing, stop := context.WithTimeout(ctx, patience/2)
	defer stop()
	err = f.client.TerminateWorkflow(forcing, id, "", "interrupted")
	if _, gone := errors.AsType[*serviceerror.NotFound](err); err != nil && !gone {
		f.log(fmt.Sprintf("warning: workflow %s may still run (%v): end it with temporal workflow cancel", id, err))
	}
}
