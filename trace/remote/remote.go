// Package remote reads objects from S3-compatible stores and web servers. Package
// trace uses it for every name that starts with s3://, http:// or https://.
//
// A download is streamed, and resumed at its offset if it breaks. It ends with
// the whole of one version of the object, or with an error.
//
// S3 is set up by the environment: AWS_ENDPOINT_URL_S3 or AWS_ENDPOINT_URL,
// AWS_REGION, and the keys in AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY or in
// the AWS_PROFILE of the shared credentials file. Without keys, access is
// anonymous. No metadata service is ever asked.
package remote

import (
	"context"
	"fmt"
	"io"
	"strings"
)

// Object is one version of a remote file.
type Object struct {
	// Name is its address without credentials: see [Redact].
	Name string
	// Size is its length in bytes, or 0 if the server does not say.
	Size int64
	// Version changes when the content does. It is empty if the server gives no means to tell.
	Version string

	stamp stamp
	get   getter
}

// Open starts a download. Close may be called while a Read waits.
func (o Object) Open(ctx context.Context) (io.ReadCloser, error) {
	return newDownload(ctx, o.stamp, o.get), nil
}

// Locate returns the objects that an address stands for: a file on a web server,
// or a bucket's key, the keys below a prefix, or those that match a pattern.
// If there are none, the error wraps [io/fs.ErrNotExist].
func Locate(ctx context.Context, address string) ([]Object, error) {
	locate := locateOnWeb
	if scheme(address) == "s3" {
		locate = locateInBucket
	}
	objects, err := locate(ctx, address)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", Redact(address), err)
	}
	return objects, nil
}

// IsURL reports whether name is an address that this package reads.
func IsURL(name string) bool {
	s := scheme(name)
	return s == "s3" || s == "http" || s == "https"
}

func scheme(name string) string {
	if s, _, ok := strings.Cut(name, "://"); ok {
		return strings.ToLower(s)
	}
	return ""
}

// Redact returns name without what may be a credential: the user and password of
// an address, and the query of a web address. Any other name is returned as it is.
func Redact(name string) string {
	if !IsURL(name) {
		return name
	}
	head, rest, _ := strings.Cut(name, "://")
	query := ""
	if at := strings.IndexAny(rest, "?#"); at >= 0 && scheme(name) != "s3" && !hasUser(rest) {
		rest, query = rest[:at], "?..."
	}
	if hasUser(rest) {
		return Redact(head + "://" + rest[userEnd(rest)+1:])
	}
	return head + "://" + rest + query
}

// hasUser reports whether an address, less its scheme, starts with a user.
func hasUser(rest string) bool { return userEnd(rest) >= 0 }

// userEnd finds the @ that ends a user and password, or gives -1. It allows for a
// password that holds an unescaped slash, as secret keys often do.
func userEnd(rest string) int {
	host := rest
	if end := strings.IndexAny(rest, "/?#"); end >= 0 {
		host = rest[:end]
	}
	if at := strings.LastIndexByte(host, '@'); at >= 0 {
		return at
	}
	colon := strings.LastIndexByte(host, ':')
	if colon >= 0 && !strings.HasSuffix(host, "]") && (colon == len(host)-1 || strings.Trim(host[colon+1:], "0123456789") != "") {
		return strings.IndexByte(rest, '@') // what follows the colon is no port
	}
	return -1
}
