package remote

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"strings"

	"github.com/minio/minio-go/v7"

	"github.com/cachecost/cachecost/trace/usage"
)

// Folder keeps small files below a bucket's prefix. It is safe for concurrent use.
type Folder struct {
	bucket *bucket
	prefix string
}

// OpenFolder returns the folder at s3://bucket/prefix. It does not contact the store.
func OpenFolder(_ context.Context, address string) (*Folder, error) {
	if scheme(address) != "s3" {
		return nil, usage.Errorf("%s: files can be kept in a local folder or at s3://bucket/prefix", Redact(address))
	}
	b, prefix, err := openBucket(address)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", Redact(address), err)
	}
	if prefix = strings.TrimRight(prefix, "/"); prefix != "" {
		prefix += "/"
	}
	return &Folder{b, prefix}, nil
}

// Get returns a file's content. If it is absent, the error wraps [io/fs.ErrNotExist].
func (f *Folder) Get(ctx context.Context, name string) (data []byte, err error) {
	err = retry(ctx, func() error {
		body, _, _, err := f.bucket.client.GetObject(ctx, f.bucket.name, f.prefix+name, minio.GetObjectOptions{})
		if err != nil {
			return f.bucket.failure(err)
		}
		defer func() { _ = body.Close() }()
		if data, err = io.ReadAll(body); err != nil {
			return passing{err}
		}
		return nil
	})
	return data, f.named(name, err)
}

// Put replaces a file in one request, which the store checks against its MD5 sum.
func (f *Folder) Put(ctx context.Context, name string, data []byte) error {
	options := minio.PutObjectOptions{SendContentMd5: true, DisableMultipart: true, DisableContentSha256: true}
	return f.named(name, retry(ctx, func() error {
		_, err := f.bucket.client.Client.PutObject(ctx, f.bucket.name, f.prefix+name, bytes.NewReader(data), int64(len(data)), options)
		return f.bucket.failure(err)
	}))
}

// List returns the names of all files in the folder and below.
func (f *Folder) List(ctx context.Context) ([]string, error) {
	found, err := f.bucket.list(ctx, f.prefix)
	if err != nil {
		return nil, f.named("", err)
	}
	names := make([]string, len(found))
	for i, info := range found {
		names[i] = strings.TrimPrefix(info.Key, f.prefix)
	}
	return names, nil
}

func (f *Folder) named(name string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("s3://%s/%s%s: %w", f.bucket.name, f.prefix, name, err)
}
