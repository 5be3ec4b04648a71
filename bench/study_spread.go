package bench

import (
	"bytes"
	"context"
	"errors"
	"slices"

	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace/stored"
	"github.com/cachecost/cachecost/trace/usage"
)

// Job is a study that workers can do. It is small, as it only names a file in
// the results folder. Equal studies of equal traces make equal jobs.
type Job struct {
	Results string `json:"results"`
	Name    string `json:"name"`
}

// Batch is a run of pieces of one trace. A [Worker] decodes the trace once for all of them.
type Batch struct {
	Job
	Number int `json:"number"`
}

// Backlog is the part of a job that is still to do.
type Backlog struct {
	Job Job
	// Batches holds their numbers.
	Batches []int
	// Advance takes the number of pieces that have been finished since its last call.
	Advance func(pieces int)
}

// Scheduler brings batches to workers. Package cluster has one that uses Temporal.
type Scheduler struct {
	// BatchSize is the most pieces in a batch.
	BatchSize int
	// Run has the batches done, in any order and as often as it takes. It
	// returns, by number, why each batch that it gave up failed.
	Run func(context.Context, Backlog) (failures map[int]string, err error)
}

// SpreadStudy is [RunStudy] with the missing pieces left to a scheduler. Its workers must reach
// the traces and the results by the same names as the caller, and have the same policies registered.
func SpreadStudy(ctx context.Context, s Study, by Scheduler) (*replay.Study, error) {
	if by.BatchSize < 1 || by.Run == nil {
		return nil, usage.Errorf("a scheduler needs a Run function, and batches of 1 piece or more")
	}
	r, err := surveyStudy(ctx, s)
	if err != nil {
		return nil, err
	}
	if len(r.unfinished()) == 0 {
		return r.conclude(ctx)
	}
	file, owners, err := r.describe(by.BatchSize)
	if err != nil {
		return nil, err
	}
	var data bytes.Buffer
	if err := stored.EncodeJSON(&data, file); err != nil {
		return nil, err
	}
	job := Job{r.folder.Address(), jobName(data.Bytes())}
	if err := r.folder.Update(ctx, job.Name, data.Bytes()); err != nil {
		return nil, err
	}
	var todo []int
	for number, b := range file.Batches {
		if slices.Contains(owners[b.Trace].parts[b.From:b.To], nil) {
			todo = append(todo, number)
		}
	}
	failures, err := by.Run(ctx, Backlog{job, todo, func(pieces int) { r.advance(min(pieces, r.pieces-r.done)) }})
	if err != nil {
		return nil, err
	}
	if err := r.readFinished(ctx, r.unfinished()); err != nil {
		return nil, err
	}
	for _, number := range todo {
		if t := owners[file.Batches[number].Trace]; t.failure == nil && failures[number] != "" && len(t.missing()) > 0 {
			t.failure = errors.New(failures[number])
		}
	}
	return r.conclude(ctx)
}
