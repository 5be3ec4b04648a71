package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/cachecost/cachecost/bench"
)

// runAll runs the checks side by side, as each mostly waits for the clock.
func runAll(ctx context.Context, nginx string, checks []*check) error {
	origin := newOrigin()
	defer origin.Close()
	group, ctx := errgroup.WithContext(ctx)
	for _, c := range checks {
		group.Go(func() error {
			dir, err := os.MkdirTemp("", "fidelity")
			if err != nil {
				return err
			}
			if err := errors.Join(c.run(ctx, nginx, dir, origin.Listener.Addr().String()), os.RemoveAll(dir)); err != nil {
				return fmt.Errorf("%s through %s: %w", c.path, c.advice.Nginx.Policy, err)
			}
			return nil
		})
	}
	return group.Wait()
}

func (c *check) run(ctx context.Context, nginx, dir, origin string) error {
	// The model's clock starts on a whole second, with the manager's first round.
	time.Sleep(time.Until(time.Now().Truncate(time.Second).Add(time.Second)))
	p, err := startNginx(ctx, nginx, dir, origin, c.advice)
	if err != nil {
		return err
	}
	misses, err := c.send(ctx, p)
	if err = errors.Join(err, p.stop()); err != nil {
		return err
	}
	if _, err := os.Stat(filepath.Join(dir, cacheFolder)); err != nil {
		return fmt.Errorf("nginx misread the snippet's path: %w", err)
	}
	return c.readBack(ctx, filepath.Join(dir, "access.log"), misses)
}

// send makes the requests in order, none before its time, and returns how many missed.
func (c *check) send(ctx context.Context, p *proxy) (misses int64, err error) {
	start, scoredHits := time.Now(), 0
	for i, r := range c.requests {
		if early := r.at - time.Since(start); early > 0 {
			select {
			case <-time.After(early):
			case <-ctx.Done():
			}
		}
		c.lag = max(c.lag, time.Since(start)-r.at)
		switch hit, err := p.get(ctx, r); {
		case err != nil:
			return 0, fmt.Errorf("request %d: %w", i+1, err)
		case !hit:
			misses++
		case int64(i) >= c.advice.Basis.TrainingRequests:
			scoredHits++
		}
	}
	c.real = 100 * float64(scoredHits) / float64(c.advice.Basis.ScoredRequests)
	return misses, nil
}

func (p *proxy) get(ctx context.Context, r request) (hit bool, err error) {
	ask, err := http.NewRequestWithContext(ctx, http.MethodGet, fmt.Sprint(p.url, "/objects/", r.object), nil)
	if err != nil {
		return false, err
	}
	ask.Header.Set(sizeHeader, strconv.FormatInt(int64(r.size), 10))
	response, err := p.client.Do(ask)
	if err != nil {
		return false, err
	}
	_, err = io.Copy(io.Discard, response.Body)
	status := response.Header.Get("X-Cache")
	if response.StatusCode != http.StatusOK || status != "HIT" && status != "MISS" {
		err = fmt.Errorf("nginx answered %s, with cache status %q", response.Status, status)
	}
	return status == "HIT", errors.Join(err, response.Body.Close())
}

// readBack reads nginx's log with no options, checks it against what the client saw, and replays it.
func (c *check) readBack(ctx context.Context, log string, misses int64) error {
	e := c.experiment(c.advice.Nginx.Policy)
	e.Traces = []string{log}
	replayed, err := bench.Run(ctx, e)
	if err != nil {
		return err
	}
	read := replayed.Trace
	if read.Requests != int64(len(c.requests)) || read.Objects != c.objects || read.Logged == nil || read.Logged.Misses != misses {
		return fmt.Errorf("the access log reads as %d requests for %d objects (logged: %+v), but %d were sent for %d, and %d missed",
			read.Requests, read.Objects, read.Logged, len(c.requests), c.objects, misses)
	}
	c.fromLog = hitPercent(replayed.Results[0].Cost)
	return nil
}
