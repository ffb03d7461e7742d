package clouds

import (
	"bytes"
	"cmp"
	"context"
	"crypto/md5"
	"encoding/base64"
	"errors"
	"io"
	"net/http"
	"net/url"
	"os"
	"regexp"
	"slices"
	"sync/atomic"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"
	"github.com/minio/minio-go/v7/pkg/s3utils"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/files/filestore"
)

type s3Client struct {
	identity
	bucket string
	server *url.URL
	keys   *credentials.Credentials
	// current is replaced when the server says that the bucket is in another region.
	current atomic.Pointer[s3Region]
}

type s3Region struct {
	name string
	core *minio.Core
}

func connectS3(ctx context.Context, bucket string) (filestore.Client, error) {
	if err := s3utils.CheckValidBucketName(bucket); err != nil {
		return nil, graph.Usagef("%v", err)
	}
	server, err := parseEndpoint("AWS_ENDPOINT_URL", cmp.Or(os.Getenv("AWS_ENDPOINT_URL_S3"), os.Getenv("AWS_ENDPOINT_URL"), "https://s3.amazonaws.com"))
	if err != nil {
		return nil, err
	}
	if server.Path != "" {
		return nil, graph.Usagef("AWS_ENDPOINT_URL must have no path: the bucket's name goes after s3://")
	}
	keys, login, err := awsLogin(ctx)
	if err != nil {
		return nil, err
	}
	c := &s3Client{identity: identity{server.String(), login}, bucket: bucket, server: server, keys: keys}
	return c, c.moveTo(cmp.Or(os.Getenv("AWS_REGION"), os.Getenv("AWS_DEFAULT_REGION"), "us-east-1"))
}

func (c *s3Client) moveTo(region string) error {
	core, err := minio.NewCore(c.server.Host, &minio.Options{
		Creds: c.keys, Secure: c.server.Scheme == "https", Region: region, Transport: transport, MaxRetries: 1,
	})
	if err != nil {
		return err
	}
	c.current.Store(&s3Region{region, core})
	return nil
}

var (
	expectedRegion = regexp.MustCompile(`expecting ['"]([\w-]+)['"]`)
	badLoginCodes  = []string{
		"InvalidAccessKeyId", "XAdminUserNotFound", "SignatureDoesNotMatch", "InvalidToken", "ExpiredToken",
		"RequestTimeTooSkewed", "AuthorizationHeaderMalformed",
	}
	passingCodes = []string{"RequestTimeout", "InternalError", "SlowDown", "BadDigest", "IncompleteBody", "ConditionalRequestConflict"}
)

// call makes a request, and makes it again in the bucket's own region if the server names another.
func (c *s3Client) call(request func(*minio.Core) error) error {
	region := c.current.Load()
	err := request(region.core)
	answer, _ := errors.AsType[minio.ErrorResponse](err)
	home := answer.Region
	match := expectedRegion.FindStringSubmatch(answer.Message)
	if match != nil {
		home = match[1]
	}
	if home != "" && home != region.name && c.moveTo(home) == nil {
		err = request(c.current.Load().core)
	}
	return s3Refusal(err)
}

func s3Refusal(err error) error {
	answer, answered := errors.AsType[minio.ErrorResponse](err)
	if !answered {
		return err
	}
	refusal := &filestore.Refusal{
		Status: answer.StatusCode, Code: answer.Code, Message: answer.Message, NoBucket: answer.Code == minio.NoSuchBucket,
		BadLogin: slices.Contains(badLoginCodes, answer.Code), Passing: slices.Contains(passingCodes, answer.Code),
	}
	if refusal.BadLogin {
		refusal.Message = "" // It may quote the key.
	}
	return refusal
}

func (c *s3Client) Head(ctx context.Context, key string) (filestore.Blob, error) {
	var info minio.ObjectInfo
	err := c.call(func(core *minio.Core) (err error) {
		info, err = core.StatObject(ctx, c.bucket, key, minio.StatObjectOptions{})
		status := minio.ToErrorResponse(err).StatusCode
		if status != http.StatusBadRequest && status != http.StatusForbidden {
			return err
		}
		// The answer to HEAD has no body, so only GET tells the reason.
		body, found, _, err := core.GetObject(ctx, c.bucket, key, minio.GetObjectOptions{})
		if err != nil {
			return err
		}
		info = found
		return body.Close()
	})
	return filestore.Blob{Key: key, Size: info.Size, Version: unquoted(info.ETag), Tag: info.Metadata.Get("X-Amz-Meta-" + filestore.TagName)}, err
}

func (c *s3Client) Page(ctx context.Context, query filestore.PageQuery) (blobs []filestore.Blob, next string, err error) {
	var page minio.ListBucketV2Result
	done := make(chan error, 1)
	go func() { // The one call that gives a single page takes no context.
		done <- c.call(func(core *minio.Core) (err error) {
			page, err = core.ListObjectsV2(c.bucket, query.Prefix, "", query.Token, query.Delimiter, query.Size)
			return err
		})
	}()
	select {
	case err = <-done:
	case <-ctx.Done():
		err = ctx.Err()
	}
	if err != nil {
		return nil, "", err
	}
	for _, info := range page.Contents {
		blobs = append(blobs, filestore.Blob{Key: info.Key, Size: info.Size, Version: unquoted(info.ETag)})
	}
	if page.IsTruncated {
		next = page.NextContinuationToken
	}
	return blobs, next, nil
}

func (c *s3Client) Get(ctx context.Context, blob filestore.Blob, offset, length int64) (body io.ReadCloser, err error) {
	var options minio.GetObjectOptions
	if err := options.SetRange(offset, offset+length-1); err != nil {
		return nil, err
	}
	if blob.Version != "" {
		options.Set("If-Match", `"`+blob.Version+`"`)
	}
	var header http.Header
	err = c.call(func(core *minio.Core) (err error) {
		body, _, header, err = core.GetObject(ctx, c.bucket, blob.Key, options)
		return err
	})
	if err != nil {
		return nil, err
	}
	if err := checkRange(blob, offset, unquoted(header.Get("ETag")), header.Get("Content-Range")); err != nil {
		return nil, errors.Join(err, body.Close())
	}
	return body, nil
}

// checksum lets the server tell whether data arrived whole.
func checksum(data []byte) string {
	sum := md5.Sum(data)
	return base64.StdEncoding.EncodeToString(sum[:])
}

func s3Condition(target filestore.Target) (options minio.PutObjectOptions) {
	if !target.Overwrite {
		options.SetMatchETagExcept("*")
	}
	return options
}

func (c *s3Client) Put(ctx context.Context, target filestore.Target, data []byte) error {
	options := s3Condition(target)
	options.UserMetadata = map[string]string{filestore.TagName: target.Tag}
	options.DisableContentSha256 = true
	return c.call(func(core *minio.Core) error {
		_, err := core.PutObject(ctx, c.bucket, target.Key, bytes.NewReader(data), int64(len(data)), checksum(data), "", options)
		return err
	})
}

func (c *s3Client) Delete(ctx context.Context, key string) error {
	return c.call(func(core *minio.Core) error {
		return core.RemoveObject(ctx, c.bucket, key, minio.RemoveObjectOptions{})
	})
}

type s3Parts struct {
	*s3Client
	target filestore.Target
	id     string
	sent   []minio.CompletePart
}

func (c *s3Client) Begin(ctx context.Context, target filestore.Target) (filestore.Parts, error) {
	p := &s3Parts{s3Client: c, target: target}
	err := c.call(func(core *minio.Core) (err error) {
		p.id, err = core.NewMultipartUpload(ctx, c.bucket, target.Key, minio.PutObjectOptions{UserMetadata: map[string]string{filestore.TagName: target.Tag}})
		return err
	})
	return p, err
}

func (p *s3Parts) Add(ctx context.Context, part filestore.Part) error {
	if len(p.sent) == part.Number {
		return nil
	}
	options := minio.PutObjectPartOptions{Md5Base64: checksum(part.Data), DisableContentSha256: true}
	return p.call(func(core *minio.Core) error {
		stored, err := core.PutObjectPart(ctx, p.bucket, p.target.Key, p.id, part.Number, bytes.NewReader(part.Data), int64(len(part.Data)), options)
		if err == nil {
			p.sent = append(p.sent, minio.CompletePart{PartNumber: part.Number, ETag: stored.ETag})
		}
		return err
	})
}

func (p *s3Parts) Complete(ctx context.Context, last filestore.Part) error {
	if err := p.Add(ctx, last); err != nil {
		return err
	}
	return p.call(func(core *minio.Core) error {
		_, err := core.CompleteMultipartUpload(ctx, p.bucket, p.target.Key, p.id, p.sent, s3Condition(p.target))
		return err
	})
}

func (p *s3Parts) Abort(ctx context.Context) error {
	return p.call(func(core *minio.Core) error { return core.AbortMultipartUpload(ctx, p.bucket, p.target.Key, p.id) })
}
