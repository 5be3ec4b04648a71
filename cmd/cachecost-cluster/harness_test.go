//go:build unix

package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/history/v1"
	"go.temporal.io/api/workflow/v1"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/log"

	"github.com/cachecost/cachecost/cmd/internal/cli"
	"github.com/cachecost/cachecost/policies"
	"github.com/cachecost/cachecost/policies/spec"
	"github.com/cachecost/cachecost/replay"
	"github.com/cachecost/cachecost/trace/remote"
	"github.com/cachecost/cachecost/trace/tracetest"
	"github.com/cachecost/cachecost/trace/units"
)

// The test binary is both programs, each with a policy of a library user's own.
func TestMain(m *testing.M) {
	program := os.Getenv("TEST_PROGRAM")
	if program == "" {
		os.Exit(m.Run())
	}
	version, _ := strconv.Atoi(os.Getenv("TEST_VERSION")) // 0 if absent
	if err := policies.Register(spec.Policy{Name: "gated", Version: version, New: newGated}); err != nil {
		panic(err)
	}
	if program == "cachecost" {
		cli.Main(cli.NewRoot(), cli.PromptStop)
	}
	main()
}

// newGated builds a FIFO cache when files in the working directory let it. It waits
// while "closed" exists, and fails once as a store that is away if "flaky" does.
func newGated(ctx context.Context, s spec.Setup) (replay.Policy, error) {
	if os.Remove("flaky") == nil {
		return nil, remote.ErrUnavailable
	}
	for _, err := os.Stat("closed"); err == nil; _, err = os.Stat("closed") {
		fmt.Fprintln(os.Stderr, "at the gate")
		select {
		case <-ctx.Done():
			fmt.Fprintln(os.Stderr, "called back from the gate")
			return nil, ctx.Err()
		case <-time.After(200 * time.Millisecond):
		}
	}
	fifo, err := policies.Parse("fifo")
	if err != nil {
		return nil, err
	}
	return fifo.New(ctx, s)
}

type output struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (o *output) Write(p []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.Write(p)
}

func (o *output) String() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.String()
}

type process struct {
	*exec.Cmd
	stdout, stderr output
	ended          chan struct{}
}

func launch(t *testing.T, dir string, env []string, program string, args ...string) *process {
	t.Helper()
	p := &process{Cmd: exec.Command(program, args...), ended: make(chan struct{})}
	inherited := slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "TEMPORAL_") })
	p.Dir, p.Env, p.Stdout, p.Stderr = dir, slices.Concat(inherited, env), &p.stdout, &p.stderr
	if err := p.Start(); err != nil {
		t.Fatal(err)
	}
	go func() {
		_ = p.Wait() // ProcessState has the outcome
		close(p.ended)
	}()
	t.Cleanup(func() {
		if p.kill(); t.Failed() {
			said := p.stderr.String()
			t.Logf("%v said:\n%s", args, said[max(len(said)-3000, 0):])
		}
	})
	return p
}

func (p *process) kill() {
	_ = p.Process.Kill() // it may have ended
	<-p.ended
}

func (p *process) said(text string) bool { return strings.Contains(p.stderr.String(), text) }

// ends waits for the process to end with an exit code, and returns its results.
func (p *process) ends(t *testing.T, code int) string {
	t.Helper()
	select {
	case <-p.ended:
	case <-time.After(8 * time.Minute):
		t.Fatalf("%v does not end", p.Args[1:])
	}
	if got := p.ProcessState.ExitCode(); got != code {
		t.Fatalf("%v: exit code %d, want %d", p.Args[1:], got, code)
	}
	return p.stdout.String()
}

func await(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(3 * time.Minute); !holds(); time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("waited in vain for %s", what)
		}
	}
}

// site is a folder, and a Temporal server on loopback for the programs that run in it.
type site struct {
	t            *testing.T
	dir, address string
	serverArgs   []string
	server       *process
	client       client.Client
}

func freeAddress(t *testing.T) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = listener.Close() }() // it only found a free port
	return listener.Addr().String()
}

func newSite(t *testing.T, serverArgs ...string) *site {
	t.Helper()
	if _, err := exec.LookPath("temporal"); err != nil {
		tracetest.Missing(t, "temporal")
	}
	s := &site{t: t, dir: t.TempDir(), address: freeAddress(t), serverArgs: serverArgs}
	s.startServer()
	t.Cleanup(func() { s.client.Close() })
	return s
}

func (s *site) startServer() {
	_, port, _ := net.SplitHostPort(s.address)
	args := []string{"server", "start-dev", "--ip", "127.0.0.1", "--port", port, "--headless", "--log-level", "error", "--disable-config-file"}
	s.server = launch(s.t, s.dir, []string{"HOME=" + s.dir, "GOGC=400"}, "temporal", append(args, s.serverArgs...)...)
	await(s.t, "the server", func() bool {
		if s.client == nil {
			s.client, _ = client.Dial(client.Options{HostPort: s.address, Logger: log.NewStructuredLogger(slog.New(slog.DiscardHandler))})
			return false
		}
		_, err := s.client.ListOpenWorkflow(s.t.Context(), &workflowservice.ListOpenWorkflowExecutionsRequest{})
		return err == nil
	})
}

// start runs a command line of cachecost or cachecost-cluster, which may begin with variables.
func (s *site) start(line string) *process {
	words, env := strings.Fields(line), []string{"TEMPORAL_ADDRESS=" + s.address}
	for ; strings.Contains(words[0], "="); words = words[1:] {
		env = append(env, words[0])
	}
	self, err := os.Executable()
	if err != nil {
		s.t.Fatal(err)
	}
	return launch(s.t, s.dir, append(env, "TEST_PROGRAM="+words[0]), self, words[1:]...)
}

func (s *site) write(name, text string) {
	if err := os.WriteFile(filepath.Join(s.dir, name), []byte(text), 0o600); err != nil {
		s.t.Fatal(err)
	}
}

func (s *site) remove(name string) {
	if err := os.RemoveAll(filepath.Join(s.dir, name)); err != nil {
		s.t.Fatal(err)
	}
}

// writeTraces generates the files 0.tr, 1.tr and so on.
func (s *site) writeTraces(count, requests int) {
	for seed := range count {
		b := tracetest.Zipf(uint64(seed), requests, requests/4, 0.8, func(rank int) units.Bytes { return units.Bytes(1 + rank*7919%100) })
		var text strings.Builder
		for i, id := range b.Object {
			fmt.Fprintln(&text, i, id, int64(b.Size[i]))
		}
		s.write(fmt.Sprint(seed, ".tr"), text.String())
	}
}

// runs returns every run of every workflow, once all are listed as ended.
func (s *site) runs() (runs []*workflow.WorkflowExecutionInfo) {
	await(s.t, "all workflows to end", func() bool {
		runs = nil
		for request := new(workflowservice.ListWorkflowExecutionsRequest); ; {
			page, err := s.client.ListWorkflow(s.t.Context(), request)
			if err != nil {
				s.t.Fatal(err)
			}
			if runs, request.NextPageToken = append(runs, page.GetExecutions()...), page.GetNextPageToken(); len(request.NextPageToken) == 0 {
				break
			}
		}
		return len(runs) > 0 && !slices.ContainsFunc(runs, func(r *workflow.WorkflowExecutionInfo) bool {
			return r.GetStatus() == enums.WORKFLOW_EXECUTION_STATUS_RUNNING
		})
	})
	return runs
}

func (s *site) history(run *workflow.WorkflowExecutionInfo) (events []*history.HistoryEvent) {
	id := run.GetExecution()
	for all := s.client.GetWorkflowHistory(s.t.Context(), id.GetWorkflowId(), id.GetRunId(), false, enums.HISTORY_EVENT_FILTER_TYPE_ALL_EVENT); all.HasNext(); {
		event, err := all.Next()
		if err != nil {
			s.t.Fatal(err)
		}
		events = append(events, event)
	}
	return events
}

// checkSamePieces compares two results folders, but for the cluster's job.
func (s *site) checkSamePieces(local, spread string) {
	files, err := os.ReadDir(filepath.Join(s.dir, local))
	for _, file := range files {
		want, err1 := os.ReadFile(filepath.Join(s.dir, local, file.Name()))
		got, err2 := os.ReadFile(filepath.Join(s.dir, spread, file.Name()))
		if err = errors.Join(err, err1, err2); !bytes.Equal(got, want) {
			s.t.Errorf("%s differs from the local run's", file.Name())
		}
	}
	if err != nil {
		s.t.Error(err)
	}
}
