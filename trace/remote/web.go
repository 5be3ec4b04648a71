package remote

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"net/url"
	"slices"

	"github.com/cachecost/cachecost/trace/usage"
)

// locateOnWeb looks with a GET, since a signed address allows no other method.
func locateOnWeb(ctx context.Context, address string) ([]Object, error) {
	parsed, err := url.Parse(address)
	if err != nil || parsed.Host == "" {
		return nil, usage.Errorf("this is no web address: write it as https://host/path, with special characters %%-escaped")
	}
	object := Object{Name: Redact(address), get: func(ctx context.Context, offset int64) (io.ReadCloser, http.Header, error) {
		return getFromWeb(ctx, address, offset)
	}}
	err = retry(ctx, func() error {
		body, header, err := object.get(ctx, 0)
		if err != nil {
			return err
		}
		object.stamp = stampOf(header, number(header.Get("Content-Length")))
		return body.Close()
	})
	if err != nil {
		return nil, err
	}
	object.Size, object.Version = max(object.stamp.size, 0), object.stamp.version()
	if object.Version != "" && parsed.RawQuery != "" { // the name leaves it out, and it may choose the content
		object.Version += fmt.Sprintf(" %.8x", sha256.Sum256([]byte(parsed.RawQuery)))
	}
	return []Object{object}, nil
}

func getFromWeb(ctx context.Context, address string, offset int64) (io.ReadCloser, http.Header, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, http.NoBody)
	if err != nil {
		return nil, nil, networkFailure(err)
	}
	request.Header.Set("User-Agent", "cachecost")
	request.Header.Set("Accept-Encoding", "identity")
	if offset > 0 {
		request.Header.Set("Range", fmt.Sprintf("bytes=%d-", offset))
	}
	client := http.Client{Transport: transport, CheckRedirect: func(next *http.Request, via []*http.Request) error {
		if next.Header.Del("Referer"); len(via) >= 10 { // it would pass a signed query on
			return http.ErrUseLastResponse
		}
		return nil
	}}
	response, err := client.Do(request)
	if err != nil {
		return nil, nil, networkFailure(err)
	}
	if err := refusal(response); err != nil {
		_ = response.Body.Close()
		return nil, nil, err
	}
	return response.Body, response.Header, nil
}

// refusal says why a response cannot be read as the object.
func refusal(r *http.Response) error {
	status := fmt.Sprintf("status %d %s", r.StatusCode, http.StatusText(r.StatusCode))
	switch code := r.StatusCode; {
	case code == http.StatusNotFound, code == http.StatusGone:
		return fmt.Errorf("%w (%s): check the address", fs.ErrNotExist, status)
	case code == http.StatusUnauthorized, code == http.StatusForbidden:
		return fmt.Errorf("%w (%s): give user:password@ before the host, or a signed address that is still valid", fs.ErrPermission, status)
	case code == http.StatusRequestedRangeNotSatisfiable:
		return errChanged
	case passingStatus(code):
		return passing{errors.New(status)}
	case code != http.StatusOK && code != http.StatusPartialContent:
		return fmt.Errorf("the server answered with %s: check the address", status)
	case r.ProtoMajor == 1 && r.ContentLength < 0 && !slices.Contains(r.TransferEncoding, "chunked"):
		return errors.New("the server gives no length, so a broken download would look whole: download the file first")
	}
	return nil
}
