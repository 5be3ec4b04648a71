package reports_test

import (
	"context"
	"encoding/csv"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/browser"
	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"

	"github.com/cachecost/cachecost/trace/stored"
	"github.com/cachecost/cachecost/trace/tracetest"
)

// startChromium starts a browser that can reach no host.
func startChromium(t *testing.T) context.Context {
	t.Helper()
	var path string
	for _, name := range []string{"chromium", "chromium-browser", "google-chrome"} {
		if found, err := exec.LookPath(name); err == nil && path == "" {
			path = found
		}
	}
	if path == "" {
		tracetest.Missing(t, "Chromium")
	}
	const patience = 5 * time.Minute
	ctx, cancel := context.WithTimeout(context.WithoutCancel(t.Context()), patience)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewExecAllocator(ctx, slices.Concat(chromedp.DefaultExecAllocatorOptions[:], []chromedp.ExecAllocatorOption{
		chromedp.ExecPath(path), chromedp.DisableGPU, chromedp.StartTimeout(patience), chromedp.Flag("disable-background-networking", true),
		chromedp.Flag("disable-component-update", true), chromedp.Flag("no-proxy-server", true), chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND"),
	})...)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewContext(ctx)
	t.Cleanup(cancel)
	if err := chromedp.Do(ctx); err != nil {
		t.Fatal(err)
	}
	return ctx
}

// tab is an open page. Its test fails if the page logs anything, or asks for anything but its own file.
type tab struct {
	*testing.T
	ctx context.Context
}

func openPage(chromium context.Context, t *testing.T, write func(io.Writer) error) tab {
	t.Helper()
	path := filepath.Join(t.TempDir(), "report.html")
	if err := stored.Write(path, write); err != nil {
		t.Fatal(err)
	}
	ctx, cancel := chromedp.NewContext(chromium)
	page := tab{t, ctx}
	page.do(chromedp.EmulateViewport(1200, 900))
	var lock sync.Mutex
	var seen []string
	page.must(chromedp.Listen(ctx, func(event any) {
		lock.Lock()
		defer lock.Unlock()
		switch e := event.(type) {
		case *network.EventRequestWillBeSent:
			seen = append(seen, e.Request.URL)
		case *runtime.EventExceptionThrown:
			seen = append(seen, fmt.Sprintf("exception: %+v", e.ExceptionDetails.Exception))
		case *runtime.EventConsoleAPICalled:
			seen = append(seen, "console."+string(e.Type))
		case *log.EventEntryAdded:
			seen = append(seen, "log: "+e.Entry.Text)
		}
	}))
	t.Cleanup(func() {
		cancel()
		lock.Lock()
		defer lock.Unlock()
		if !slices.Equal(seen, []string{"file://" + path}) {
			t.Errorf("want one request, for the page, and a silent console; got %q", seen)
		}
	})
	page.do(chromedp.Navigate("file://" + path))
	return page
}

func (p tab) must(err error) {
	p.Helper()
	if err != nil {
		p.Fatal(err)
	}
}

func (p tab) do(steps ...chromedp.Action[chromedp.Void]) {
	p.Helper()
	p.must(chromedp.Do(p.ctx, steps...))
}

func (p tab) click(selector string) {
	p.Helper()
	// The middle of the screen is clear of the bar of contents.
	at := eval[[]float64](p, fmt.Sprintf(`(e => { e.scrollIntoView({block: "center"}); const r = e.getBoundingClientRect();
		return [r.x + r.width / 2, r.y + r.height / 2] })(document.querySelector(%q))`, selector))
	p.do(chromedp.MouseClickXY(at[0], at[1]))
}

func eval[T any](p tab, script string) T {
	p.Helper()
	value, err := chromedp.Run(p.ctx, chromedp.Evaluate[T](script))
	p.must(err)
	return value
}

// each evaluates script for every element e that selector matches and that is displayed.
func (p tab) each(selector, script string) []string {
	p.Helper()
	return eval[[]string](p, fmt.Sprintf(`[...document.querySelectorAll(%q)].filter(e => e.checkVisibility()).map(e => String(%s))`, selector, script))
}

func (p tab) texts(selector string) []string {
	p.Helper()
	return p.each(selector, "e.textContent")
}

func (p tab) expect(what string, got []string, want ...string) {
	p.Helper()
	if !slices.Equal(got, want) {
		p.Errorf("%s: got %q, want %q", what, got, want)
	}
}

func (p tab) emulate(media, scheme string) {
	p.Helper()
	_, err := chromedp.Call(p.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{
		Media: media, Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}},
	})
	p.must(err)
}

// download clicks a CSV button, and reads the file that the browser saves.
func (p tab) download(selector string) [][]string {
	p.Helper()
	folder := p.TempDir()
	_, err := chromedp.CallBrowser(p.ctx, browser.SetDownloadBehavior, browser.SetDownloadBehaviorParams{
		Behavior: browser.SetDownloadBehaviorBehaviorAllow, DownloadPath: folder, EventsEnabled: new(true),
	})
	p.must(err)
	progress := chromedp.BrowserEvents(p.ctx, browser.DownloadProgress)
	p.click(selector)
	for event, err := range progress {
		if p.must(err); event.State != browser.DownloadProgressStateInProgress {
			break
		}
	}
	names, err := filepath.Glob(filepath.Join(folder, "cachecost*.csv"))
	if err != nil || len(names) != 1 {
		p.Fatalf("downloaded %q, %v; want one CSV file", names, err)
	}
	file, err := os.Open(names[0])
	p.must(err)
	rows, err := csv.NewReader(file).ReadAll()
	p.must(err)
	p.must(file.Close())
	return rows
}
