package remote

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"net/url"
	"os"
	"path"
	"slices"
	"strings"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"
	"github.com/minio/minio-go/v7/pkg/s3utils"

	"github.com/cachecost/cachecost/trace/usage"
)

// bucket is a client for one bucket, set up by the environment.
type bucket struct {
	client *minio.Core
	name   string
	// access says whose keys are used, for when they are refused.
	access string
}

// openBucket returns the bucket of an s3:// address, and the key or prefix in it.
func openBucket(address string) (b *bucket, key string, err error) {
	_, rest, _ := strings.Cut(address, "://")
	name, key, _ := strings.Cut(rest, "/")
	if hasUser(rest) {
		return nil, "", usage.Errorf("keys do not go in the address: set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY")
	} else if err := s3utils.CheckValidBucketName(name); err != nil {
		return nil, "", usage.Errorf("%w: write s3://bucket/key", err)
	}
	options := minio.Options{Secure: true, Transport: transport, MaxRetries: 1}
	host, region := "s3.amazonaws.com", cmp.Or(os.Getenv("AWS_REGION"), os.Getenv("AWS_DEFAULT_REGION"))
	if endpoint := cmp.Or(os.Getenv("AWS_ENDPOINT_URL_S3"), os.Getenv("AWS_ENDPOINT_URL")); endpoint != "" {
		u, err := url.Parse(endpoint)
		if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Host == "" || strings.Trim(u.Path, "/") != "" {
			return nil, "", usage.Errorf("AWS_ENDPOINT_URL must read https://host or http://host:port")
		}
		host, region, options.Secure = u.Host, cmp.Or(region, "us-east-1"), u.Scheme == "https"
	}
	b = &bucket{name: name}
	options.Region = region // without one, Amazon is asked where the bucket is
	options.Creds, b.access = findKeys()
	b.client, err = minio.NewCore(host, &options)
	return b, key, err
}

// findKeys leaves out why a credentials file could not be used, since that may quote a line of it.
func findKeys() (keys *credentials.Credentials, access string) {
	for _, place := range []struct {
		keys *credentials.Credentials
		name string
	}{
		{credentials.NewEnvAWS(), "AWS_ACCESS_KEY_ID"},
		{credentials.NewFileAWSCredentials("", ""), "the profile " + cmp.Or(os.Getenv("AWS_PROFILE"), "default")},
	} {
		if value, err := place.keys.GetWithContext(nil); err == nil && value.AccessKeyID != "" && value.SecretAccessKey != "" {
			return place.keys, "check the keys of " + place.name + ", their rights and AWS_REGION"
		}
	}
	return credentials.NewStaticV4("", "", ""), "access was anonymous, since no usable keys were found: " +
		"set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE"
}

// failure sorts the client's error. It leaves out the server's message, which may quote a key.
func (b *bucket) failure(err error) error {
	answer, ok := errors.AsType[minio.ErrorResponse](err)
	status := fmt.Sprintf("status %d %.60q", answer.StatusCode, answer.Code)
	switch {
	case err == nil:
		return nil
	case !ok:
		return networkFailure(err)
	case answer.Code == minio.NoSuchBucket:
		return errors.New("there is no such bucket: check the name and AWS_ENDPOINT_URL")
	case answer.StatusCode == http.StatusNotFound:
		return fmt.Errorf("%w: check the key", fs.ErrNotExist)
	case answer.StatusCode == http.StatusRequestedRangeNotSatisfiable:
		return errChanged
	case passingStatus(answer.StatusCode), answer.Code == "RequestTimeout":
		return passing{errors.New(status)}
	case answer.StatusCode == http.StatusForbidden, answer.StatusCode == http.StatusUnauthorized:
		return fmt.Errorf("%w (%s): %s", fs.ErrPermission, status, b.access)
	}
	return fmt.Errorf("the store refused the request (%s): %s", status, b.access)
}

func (b *bucket) object(info minio.ObjectInfo) Object {
	s := stamp{info.ETag, info.LastModified, info.Size}
	get := func(ctx context.Context, offset int64) (io.ReadCloser, http.Header, error) {
		var options minio.GetObjectOptions
		if offset > 0 {
			options.Set("Range", fmt.Sprintf("bytes=%d-", offset))
		}
		body, _, header, err := b.client.GetObject(ctx, b.name, info.Key, options)
		return body, header, b.failure(err)
	}
	return Object{Name: "s3://" + b.name + "/" + info.Key, Size: max(info.Size, 0), Version: s.version(), stamp: s, get: get}
}

func (b *bucket) stat(ctx context.Context, key string) (object Object, err error) {
	err = retry(ctx, func() error {
		info, err := b.client.StatObject(ctx, b.name, key, minio.StatObjectOptions{})
		object = b.object(info)
		return b.failure(err)
	})
	return object, err
}

// list returns every key that starts with prefix, less the markers of folders.
func (b *bucket) list(ctx context.Context, prefix string) (found []minio.ObjectInfo, err error) {
	err = retry(ctx, func() error {
		options := minio.ListObjectsOptions{Prefix: prefix, Recursive: true, FetchOwner: new(false)}
		found = nil
		for info := range b.client.ListObjectsIter(ctx, b.name, options) {
			if info.Err != nil {
				return b.failure(info.Err)
			} else if !strings.HasSuffix(info.Key, "/") {
				found = append(found, minio.ObjectInfo{Key: info.Key, ETag: info.ETag, LastModified: info.LastModified, Size: info.Size})
			}
		}
		return context.Cause(ctx) // a cancelled listing just ends
	})
	return found, err
}

// locateInBucket treats a bucket as a file system: a key, or else a folder, or else a pattern.
func locateInBucket(ctx context.Context, address string) ([]Object, error) {
	b, key, err := openBucket(address)
	if err != nil {
		return nil, err
	}
	folder := key
	if key != "" && !strings.HasSuffix(key, "/") {
		if object, err := b.stat(ctx, key); !errors.Is(err, fs.ErrNotExist) {
			return []Object{object}, err
		}
		folder += "/"
	}
	literal := key
	if at := strings.IndexAny(key, "*?["); at >= 0 {
		literal = key[:at]
	}
	near, err := b.list(ctx, literal)
	if err != nil {
		return nil, err
	}
	var objects []Object
	for _, info := range near {
		if within(folder, info.Key) {
			objects = append(objects, b.object(info))
		}
	}
	switch {
	case len(objects) > 0:
		return objects, nil
	case len(near) > 0 && folder != key && literal == key:
		return nil, fmt.Errorf("%w: add * to read the keys that start with it (%d)", fs.ErrNotExist, len(near))
	}
	return nil, fmt.Errorf("%w: check the key or prefix", fs.ErrNotExist)
}

// within reports whether key matches a pattern that ends in a slash, or lies below what does and is not hidden.
func within(pattern, key string) bool {
	depth, steps := strings.Count(pattern, "/"), strings.Split(key, "/")
	if len(steps) < depth || slices.ContainsFunc(steps[depth:], func(step string) bool { return strings.HasPrefix(step, ".") }) {
		return false
	}
	head := strings.Join(steps[:depth], "/")
	matches, _ := path.Match(strings.TrimSuffix(pattern, "/"), head) // a malformed pattern matches nothing
	return matches || head+"/" == pattern
}
