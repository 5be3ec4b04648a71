package cluster

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/cachecost/cachecost/bench"
)

// Running workflows are replayed against this file's code. A change to the
// order of its commands, or to the meaning of their payloads, needs new names.
const (
	studyWorkflowName = "cachecost.study.v1"
	batchWorkflowName = "cachecost.batch.v1"
	startActivityName = "cachecost.start.v1"
	pieceActivityName = "cachecost.piece.v1"
	progressQuery     = "progress"
)

// numberSet has a bit for each number, so that a million batches make a payload of 170 kB.
type numberSet []byte

func (s *numberSet) add(n int) {
	for len(*s) <= n/8 {
		*s = append(*s, 0)
	}
	(*s)[n/8] |= 1 << (n % 8)
}

func (s *numberSet) remove(n int)   { (*s)[n/8] &^= 1 << (n % 8) }
func (s *numberSet) has(n int) bool { return n < s.end() && (*s)[n/8]&(1<<(n%8)) != 0 }
func (s *numberSet) end() int       { return 8 * len(*s) }

// studyState is what a study's workflow starts from, hands to its next run, and ends with.
type studyState struct {
	Job       bench.Job
	FanOut    int
	Heartbeat time.Duration

	// Open holds the batches that are not done. Those below Next have been tried.
	Open numberSet
	Next int
	// Pieces counts those that were finished.
	Pieces int
	// Reasons says why batches failed, as far as reasonRoom allows.
	Reasons     map[int]string
	ReasonBytes int
}

type progress struct{ Pieces, BatchesLeft int }

const (
	// batchesPerRun keeps a history, at up to 9 events a batch, below the 10,240 at which Temporal warns.
	batchesPerRun = 1000
	longestReason = 2000
	reasonRoom    = 128 << 10
)

func studyWorkflow(ctx workflow.Context, s studyState) (studyState, error) {
	underWay, ends := 0, workflow.NewSelector(ctx)
	err := workflow.SetQueryHandler(ctx, progressQuery, func() (progress, error) {
		return progress{s.Pieces, underWay + s.waiting()}, nil
	})
	if err != nil {
		return s, err
	}
	for started := 0; s.Next < s.Open.end() && ctx.Err() == nil; s.Next++ {
		if !s.Open.has(s.Next) {
			continue
		}
		if underWay == s.FanOut {
			ends.Select(ctx)
		}
		if started == batchesPerRun || started > 0 && workflow.GetInfo(ctx).GetContinueAsNewSuggested() || ctx.Err() != nil {
			break
		}
		number := s.Next
		ends.AddFuture(s.start(ctx, number), func(batch workflow.Future) {
			var pieces int
			err := batch.Get(ctx, &pieces)
			underWay--
			s.record(number, pieces, err)
		})
		started, underWay = started+1, underWay+1
	}
	for underWay > 0 {
		ends.Select(ctx)
	}
	if ctx.Err() == nil && s.waiting() > 0 {
		return s, workflow.NewContinueAsNewError(ctx, studyWorkflowName, s)
	}
	return s, ctx.Err()
}

// waiting counts the batches that have not been tried.
func (s *studyState) waiting() (batches int) {
	for n := s.Next; n < s.Open.end(); n++ {
		if s.Open.has(n) {
			batches++
		}
	}
	return batches
}

func (s *studyState) start(ctx workflow.Context, number int) workflow.Future {
	parent := workflow.GetInfo(ctx).WorkflowExecution
	ctx = workflow.WithChildOptions(ctx, workflow.ChildWorkflowOptions{
		WorkflowID: fmt.Sprintf("%s/%d/%s", parent.ID, number, parent.RunID), WaitForCancellation: true,
	})
	return workflow.ExecuteChildWorkflow(ctx, batchWorkflowName, batchState{Batch: bench.Batch{Job: s.Job, Number: number}, Heartbeat: s.Heartbeat})
}

func (s *studyState) record(number, pieces int, err error) {
	if err == nil {
		s.Open.remove(number)
		s.Pieces += pieces
		return
	}
	reason := err.Error()
	if cause, ok := errors.AsType[*temporal.ApplicationError](err); ok {
		reason = cause.Message()
	}
	if s.Reasons == nil {
		s.Reasons = map[int]string{}
	}
	if reason = shortened(reason); s.ReasonBytes+len(reason) <= reasonRoom {
		s.Reasons[number], s.ReasonBytes = reason, s.ReasonBytes+len(reason)
	}
}

func shortened(reason string) string {
	if len(reason) > longestReason {
		return strings.ToValidUTF8(reason[:longestReason], "") + "..."
	}
	return reason
}

// batchState is what a batch's workflow starts from. Each of its runs is one session with one worker.
type batchState struct {
	Batch     bench.Batch
	Heartbeat time.Duration
	// Pieces counts those that were finished, and Losses the workers that were lost since the last.
	Pieces, Losses int
}

const (
	// mostLosses ends a batch that kills every worker which takes it.
	mostLosses = 5
	// unlimited is for the waits that heartbeats guard, and for the wait for a worker.
	unlimited = 365 * 24 * time.Hour
)

func batchWorkflow(ctx workflow.Context, b batchState) (pieces int, err error) {
	ctx = workflow.WithActivityOptions(ctx, workflow.ActivityOptions{
		// A session's worker takes its activities at once, so a late start means that it is gone.
		ScheduleToStartTimeout: 5 * b.Heartbeat, StartToCloseTimeout: unlimited, HeartbeatTimeout: b.Heartbeat,
		RetryPolicy: &temporal.RetryPolicy{InitialInterval: time.Second, BackoffCoefficient: 3, MaximumInterval: time.Minute, MaximumAttempts: 6},
	})
	session, err := workflow.CreateSession(ctx, &workflow.SessionOptions{CreationTimeout: unlimited, ExecutionTimeout: unlimited, HeartbeatTimeout: b.Heartbeat})
	lost := err != nil
	if !lost {
		err = b.work(session)
		lost = temporal.IsTimeoutError(err) || workflow.GetSessionInfo(session).SessionState == workflow.SessionStateFailed
		workflow.CompleteSession(session)
	}
	switch {
	case ctx.Err() != nil:
		return 0, ctx.Err()
	case err == nil || !lost:
		return b.Pieces, err
	case b.Losses+1 == mostLosses:
		return 0, temporal.NewNonRetryableApplicationError(fmt.Sprintf(
			"%d workers in a row were lost on it: see whether they ran out of memory, and lower their --memory or raise --heartbeat", mostLosses), "WorkersLost", err)
	}
	b.Losses++
	return 0, workflow.NewContinueAsNewError(ctx, batchWorkflowName, b)
}

// work has the session's worker do the missing pieces. Of several failures it gives the first piece's.
func (b *batchState) work(session workflow.Context) (failure error) {
	var missing []int
	if err := workflow.ExecuteActivity(session, startActivityName, b.Batch).Get(session, &missing); err != nil {
		return err
	}
	pieces := make([]workflow.Future, len(missing))
	for i, piece := range missing {
		pieces[i] = workflow.ExecuteActivity(session, pieceActivityName, b.Batch, piece)
	}
	for _, piece := range pieces {
		if err := piece.Get(session, nil); err == nil {
			b.Pieces, b.Losses = b.Pieces+1, 0
		} else if failure == nil {
			failure = err
		}
	}
	return failure
}
