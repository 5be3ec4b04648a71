// Command scale pipes a long generated trace into one replay, and prints the
// time and peak memory of both processes as Markdown. `make bench-scale` runs it.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"runtime"

	"github.com/cachecost/cachecost/bench/internal/measure"
	"github.com/cachecost/cachecost/trace/units"
)

type settings struct {
	cachecost, policies, size, memory string
	requests, objects                 int64
}

func main() {
	var s settings
	flag.StringVar(&s.cachecost, "cachecost", "bin/cachecost", "the built command")
	flag.Int64Var(&s.requests, "requests", 1e9, "requests to stream")
	flag.Int64Var(&s.objects, "objects", 0, "objects (default a tenth of the requests)")
	flag.StringVar(&s.policies, "policies", "lru,s3fifo,gds", "policies to replay")
	flag.StringVar(&s.size, "size", "", "cache size in bytes (default about 10% of the objects' bytes)")
	flag.StringVar(&s.memory, "memory", "12GiB", "replay's --memory, and the most that it may use")
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := s.run(ctx)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench-scale:", err)
		os.Exit(1)
	}
}

func (s settings) run(ctx context.Context) error {
	const meanSize = 30800 // of the log-normal law below
	limit, err := units.ParseBytes(s.memory)
	if err != nil {
		return err
	}
	if s.objects == 0 {
		s.objects = max(1, s.requests/10)
	}
	if s.size == "" {
		s.size = fmt.Sprint(s.objects * meanSize / 10)
	}
	generate := exec.CommandContext(ctx, s.cachecost, "generate", "-", "--format", "time-id-size", "--time-resolution", "1s",
		"--requests", fmt.Sprint(s.requests), "--objects", fmt.Sprint(s.objects), "--zipf", "0.8", "--rate", "10000",
		"--object-sizes", "lognormal:median=10kB:sigma=1.5:max=1GB", "--scatter-keys")
	replay := exec.CommandContext(ctx, s.cachecost, "replay", "-", "--policies", s.policies, "--sizes", s.size,
		"--optimize", "miss", "--memory", s.memory, "--output", "json")
	output, generating, replaying, err := pipe(generate, replay)
	if err != nil {
		return err
	}
	if err := s.print(output, generating, replaying); err != nil {
		return err
	}
	if replaying.Peak > limit {
		return fmt.Errorf("replay used %s, more than %s", measure.Memory(replaying.Peak), s.memory)
	}
	return nil
}

// pipe runs from | to.
func pipe(from, to *exec.Cmd) (output []byte, fromUsage, toUsage measure.Usage, err error) {
	reader, writer, err := os.Pipe()
	if err != nil {
		return nil, fromUsage, toUsage, err
	}
	from.Stdout, to.Stdin = writer, reader
	source, fromErr := measure.Start(from)
	sink, toErr := measure.Start(to)
	// Only the children may hold the pipe, or neither would see the other end.
	closeErr := errors.Join(reader.Close(), writer.Close())
	if fromErr == nil {
		_, fromUsage, fromErr = source.Wait()
	}
	if toErr == nil {
		output, toUsage, toErr = sink.Wait()
	}
	return output, fromUsage, toUsage, errors.Join(toErr, fromErr, closeErr)
}

func (s settings) print(output []byte, generating, replaying measure.Usage) error {
	var result struct {
		Trace   struct{ Requests, Objects int64 }
		Results []struct {
			Policy                     string
			Capacity, Requests, Misses int64
		}
	}
	if err := json.Unmarshal(output, &result); err != nil {
		return fmt.Errorf("replay's output: %w", err)
	}
	if result.Trace.Requests != s.requests {
		return fmt.Errorf("replay saw %d of %d requests", result.Trace.Requests, s.requests)
	}
	fmt.Printf("%s Zipf 0.8 requests over %s objects (%s requested), piped as text; %d cores, %s/%s.\n\n",
		units.Count(s.requests), units.Count(s.objects), units.Count(result.Trace.Objects), runtime.NumCPU(), runtime.GOOS, runtime.GOARCH)
	fmt.Print("| Process | Time | CPU time | Peak memory |\n|---|--:|--:|--:|\n")
	for i, used := range []measure.Usage{generating, replaying} {
		fmt.Printf("| `%s` | %s | %s | %s |\n", []string{"generate", "replay"}[i],
			measure.Seconds(used.Wall), measure.Seconds(used.CPU), measure.Memory(used.Peak))
	}
	fmt.Print("\n| Policy | Size | Miss ratio |\n|---|--:|--:|\n")
	for _, row := range result.Results {
		fmt.Printf("| `%s` | %s | %.4f |\n", row.Policy, units.Bytes(row.Capacity), float64(row.Misses)/float64(row.Requests))
	}
	return nil
}
