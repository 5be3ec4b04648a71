package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"syscall"
	"time"

	"github.com/cachecost/cachecost/replay/advice"
	"github.com/cachecost/cachecost/reports"
)

// sizeHeader tells the origin how long a body to send.
const sizeHeader = "X-Size"

// newOrigin starts a server on loopback that answers with an object store's usual headers and a body of zeros.
func newOrigin() *httptest.Server {
	zeros := make([]byte, 256<<10)
	return httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		left, err := strconv.Atoi(r.Header.Get(sizeHeader))
		if err != nil {
			http.Error(w, err.Error(), http.StatusBadRequest)
			return
		}
		h := w.Header()
		h.Set("Content-Length", strconv.Itoa(left))
		h.Set("Content-Type", "application/octet-stream")
		h.Set("Cache-Control", "public, max-age=31536000")
		h.Set("Last-Modified", "Mon, 01 Jan 2024 00:00:00 GMT")
		h.Set("ETag", `"0123456789abcdef0123456789abcdef"`)
		for ; left > 0 && err == nil; left -= len(zeros) {
			_, err = w.Write(zeros[:min(left, len(zeros))])
		}
	}))
}

// config includes the snippet as it was emitted, and changes nothing else about caching. Paths are relative to nginx's prefix.
const config = `daemon off;
%s
worker_processes 1;
pid nginx.pid;
error_log stderr;
events {}
http {
    client_body_temp_path temp; proxy_temp_path temp; fastcgi_temp_path temp; uwsgi_temp_path temp; scgi_temp_path temp;
    log_format cached '$remote_addr - $remote_user [$time_local] "$request" $status $body_bytes_sent "$http_referer" "$http_user_agent" $upstream_cache_status';
    access_log access.log cached;
    sendfile on;
    keepalive_requests 1000000000;
    include snippet.conf;
    upstream origin { server %s; keepalive 2; }
    server {
        listen %s;
        location = /ready { access_log off; return 204; }
        location / {
            proxy_pass http://origin;
            proxy_http_version 1.1;
            proxy_set_header Connection "";
            add_header X-Cache $upstream_cache_status;
        }
    }
}
`

// cacheFolder holds what nginx would take for syntax if the snippet did not quote it.
const cacheFolder = `cache "; #{$x} \'`

// proxy is a running nginx.
type proxy struct {
	url    string
	client *http.Client
	cmd    *exec.Cmd
	stderr bytes.Buffer
	exited chan error
}

// startNginx runs nginx in dir with the advice's snippet, and returns when it answers.
func startNginx(ctx context.Context, program, dir, origin string, a *advice.Advice) (*proxy, error) {
	address, err := freeAddress()
	if err != nil {
		return nil, err
	}
	var snippet bytes.Buffer
	user := ""
	if os.Geteuid() == 0 { // the workers would otherwise be nobody, who cannot enter dir
		user = "user root;"
	}
	if err := errors.Join(
		reports.WriteNginx(&snippet, a, filepath.Join(dir, cacheFolder)),
		os.WriteFile(filepath.Join(dir, "snippet.conf"), snippet.Bytes(), 0o600),
		os.WriteFile(filepath.Join(dir, "nginx.conf"), fmt.Appendf(nil, config, user, origin, address), 0o600),
	); err != nil {
		return nil, err
	}
	p := &proxy{
		url: "http://" + address, client: &http.Client{Transport: &http.Transport{}, Timeout: time.Minute},
		cmd: exec.Command(program, "-p", dir, "-c", filepath.Join(dir, "nginx.conf")), exited: make(chan error, 1),
	}
	p.cmd.Stderr = &p.stderr
	if err := p.cmd.Start(); err != nil {
		return nil, err
	}
	go func() { p.exited <- p.cmd.Wait() }()
	for deadline := time.Now().Add(time.Minute); ctx.Err() == nil && len(p.exited) == 0 && time.Now().Before(deadline); time.Sleep(5 * time.Millisecond) {
		// nginx writes its pid once it has the port, so nobody else is asked.
		if _, err := os.Stat(filepath.Join(dir, "nginx.pid")); err != nil {
			continue
		}
		if response, err := p.client.Get(p.url + "/ready"); err == nil {
			_ = response.Body.Close() // it is empty
			return p, nil
		}
	}
	return nil, errors.Join(errors.New("nginx did not start"), context.Cause(ctx), p.stop())
}

func freeAddress() (string, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return "", err
	}
	return listener.Addr().String(), listener.Close()
}

// stop ends nginx and waits for it.
func (p *proxy) stop() error {
	p.client.CloseIdleConnections()
	_ = p.cmd.Process.Signal(syscall.SIGQUIT) // it may have ended already
	if err := <-p.exited; err != nil {
		return fmt.Errorf("nginx: %w: %s", err, &p.stderr)
	}
	return nil
}
