package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"syscall"
	"time"

	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"

	"github.com/cachecost/cachecost/bench"
	"github.com/cachecost/cachecost/bench/internal/results"
	"github.com/cachecost/cachecost/trace/remote"
)

// Work does the studies of a task queue, [DefaultTaskQueue] if empty, until ctx
// ends. What it has begun by then goes to another worker.
func Work(ctx context.Context, c client.Client, taskQueue string, o bench.WorkerOptions) error {
	pieces, err := bench.NewWorker(o)
	if err != nil {
		return err
	}
	defer pieces.Close()
	taskQueue = cmp.Or(taskQueue, DefaultTaskQueue)
	sessions, fatal := max(o.TracesAtOnce, 1), make(chan error, 1)
	w := worker.New(c, taskQueue, worker.Options{
		EnableSessionWorker: true, MaxConcurrentSessionExecutionSize: sessions,
		// All pieces of a batch are taken at once, and wait for cores in bench.Worker. As many may be left of a lost session.
		MaxConcurrentActivityExecutionSize: 2 * sessions * mostPending,
		// A cancellation comes as the answer to a heartbeat.
		MaxHeartbeatThrottleInterval: 10 * time.Second,
		// Replays keep every core busy, so a slow workflow task is no deadlock.
		DeadlockDetectionTimeout: time.Minute,
		WorkerStopTimeout:        time.Second,
		OnFatalError: func(err error) {
			select {
			case fatal <- err:
			default:
			}
		},
	})
	a := activities{pieces}
	w.RegisterWorkflowWithOptions(studyWorkflow, workflow.RegisterOptions{Name: studyWorkflowName})
	w.RegisterWorkflowWithOptions(batchWorkflow, workflow.RegisterOptions{Name: batchWorkflowName})
	w.RegisterActivityWithOptions(a.start, activity.RegisterOptions{Name: startActivityName})
	w.RegisterActivityWithOptions(a.piece, activity.RegisterOptions{Name: pieceActivityName})
	if err := w.Start(); err != nil {
		return fmt.Errorf("the worker cannot start: %w; check --namespace and the credentials", err)
	}
	defer w.Stop()
	if o.Log != nil {
		o.Log("waiting for work on task queue " + taskQueue)
	}
	select {
	case <-ctx.Done():
		return nil
	case err := <-fatal:
		return fmt.Errorf("the worker has stopped: %w", err)
	}
}

type activities struct{ worker *bench.Worker }

func (a activities) start(ctx context.Context, b bench.Batch) ([]int, error) {
	defer beat(ctx)()
	missing, err := a.worker.Start(ctx, b)
	return missing, a.classify(ctx, err)
}

func (a activities) piece(ctx context.Context, b bench.Batch, piece int) error {
	defer beat(ctx)()
	return a.classify(ctx, a.worker.Finish(ctx, b, piece))
}

// classify tells Temporal whether to try again. It keeps the text alone, so that the summary reads as a local run's.
func (a activities) classify(ctx context.Context, err error) error {
	switch {
	case err == nil:
		return nil
	case ctx.Err() != nil:
		return ctx.Err()
	case retryable(err):
		return temporal.NewApplicationError(shortened(err.Error()), "Unavailable")
	}
	return temporal.NewNonRetryableApplicationError(shortened(err.Error()), "BadInput", nil)
}

// beat sends an activity's heartbeats until stop is called.
func beat(ctx context.Context) (stop func()) {
	beating, stop := context.WithCancel(ctx)
	go func() {
		for pause(beating, min(activity.GetInfo(ctx).HeartbeatTimeout/4, 5*time.Second)) {
			activity.RecordHeartbeat(ctx)
		}
	}()
	return stop
}

// retryable reports whether an error of a worker may pass, as a store's or a
// network's does. Any other comes from the input or the settings, and would come again.
func retryable(err error) bool {
	_, folder := errors.AsType[results.FolderError](err)
	passing := []error{context.Canceled, context.DeadlineExceeded, remote.ErrUnavailable, syscall.EIO, syscall.ENOSPC, syscall.EMFILE, syscall.ESTALE}
	return folder || slices.ContainsFunc(passing, func(kind error) bool { return errors.Is(err, kind) })
}
