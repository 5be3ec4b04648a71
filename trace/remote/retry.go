package remote

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"net/http"
	"net/url"
	"syscall"
	"time"
)

// ErrUnavailable is wrapped by the errors that a later try may not meet: the
// server or the network kept failing, and the request itself may be sound.
var ErrUnavailable = errors.New("the server is unavailable")

// The first wait between tries, and how long a server may be silent. Tests shorten them.
var (
	firstWait = 100 * time.Millisecond
	silence   = time.Minute
)

// mostFailures in a row end a transfer, after about half a minute of waiting.
const mostFailures = 9

// passing marks a failure that is worth another try.
type passing struct{ cause error }

func (p passing) Error() string { return p.cause.Error() }

// retry calls try until it gives anything but a passing failure.
func retry(ctx context.Context, try func() error) error {
	var failures backoff
	for {
		if err := try(); err == nil {
			return nil
		} else if err = failures.wait(ctx, err); err != nil {
			return err
		}
	}
}

// backoff counts the failures in a row.
type backoff int

// wait returns nil when it is time for another try, and else the error to give up with.
func (b *backoff) wait(ctx context.Context, failure error) error {
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	p, ok := errors.AsType[passing](failure)
	if !ok {
		return failure
	}
	pause := firstWait << *b
	if *b++; errors.Is(p.cause, syscall.ECONNREFUSED) {
		*b++ // more often a wrong address than a restart
	}
	if *b >= mostFailures {
		return fmt.Errorf("%w (%s): check the address, or try again later", ErrUnavailable, p.Error())
	}
	select {
	case <-time.After(pause + rand.N(pause/4+1)):
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

// networkFailure sorts an error of the transport, and drops the address from it.
func networkFailure(err error) error {
	if withAddress, ok := errors.AsType[*url.Error](err); ok {
		err = withAddress.Err
	}
	if lookup, ok := errors.AsType[*net.DNSError](err); ok && lookup.IsNotFound {
		return fmt.Errorf("%w: check the address", err)
	}
	if _, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return fmt.Errorf("%w: name the server's authority in SSL_CERT_FILE", err)
	}
	return passing{err}
}

func passingStatus(status int) bool {
	return status == http.StatusRequestTimeout || status == http.StatusTooManyRequests ||
		status >= http.StatusInternalServerError && status != http.StatusNotImplemented
}

// transport never asks for compression on the wire, so that offsets count the object's own bytes.
var transport = &http.Transport{
	Proxy:                 http.ProxyFromEnvironment,
	DialContext:           (&net.Dialer{Timeout: 15 * time.Second}).DialContext,
	DisableCompression:    true,
	ForceAttemptHTTP2:     true,
	IdleConnTimeout:       time.Minute,
	MaxIdleConnsPerHost:   16,
	ResponseHeaderTimeout: time.Minute,
	TLSHandshakeTimeout:   15 * time.Second,
}
