package clouds

import (
	"bytes"
	"context"
	"crypto/md5"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"

	"github.com/Azure/azure-sdk-for-go/sdk/azcore"
	"github.com/Azure/azure-sdk-for-go/sdk/azcore/streaming"
	"github.com/Azure/azure-sdk-for-go/sdk/storage/azblob/blob"
	"github.com/Azure/azure-sdk-for-go/sdk/storage/azblob/blockblob"
	"github.com/Azure/azure-sdk-for-go/sdk/storage/azblob/container"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/files/filestore"
)

type azureClient struct {
	identity
	container *container.Client
}

func connectAzure(ctx context.Context, name string) (filestore.Client, error) {
	client, login, err := azureLogin(ctx, name)
	if err != nil {
		return nil, err
	}
	address, err := url.Parse(client.URL())
	if err != nil {
		return nil, graph.Usagef("%s does not give a valid URL", login)
	}
	endpoint := address.Scheme + "://" + address.Host + strings.TrimSuffix(address.Path, "/"+name)
	return &azureClient{identity{endpoint, login}, client}, nil
}

// azureRefusal keeps only the code of an answer, since its text may quote a signature.
func azureRefusal(err error) error {
	answer, answered := errors.AsType[*azcore.ResponseError](err)
	if !answered {
		return err
	}
	refusal := &filestore.Refusal{
		Status: answer.StatusCode, Code: answer.ErrorCode, Wait: requestedWait(answer.RawResponse.Header),
		NoBucket: answer.ErrorCode == "ContainerNotFound",
		BadLogin: answer.ErrorCode == "AuthenticationFailed" || answer.ErrorCode == "InvalidAuthenticationInfo",
	}
	switch answer.ErrorCode {
	case "BlobAlreadyExists":
		refusal.Status = http.StatusPreconditionFailed
	case "PublicAccessNotPermitted":
		refusal.Status = http.StatusUnauthorized
	}
	return refusal
}

func valueOf[T any](pointer *T) (value T) {
	if pointer != nil {
		value = *pointer
	}
	return value
}

func azureBlob(key string, size *int64, etag *azcore.ETag, metadata map[string]*string) filestore.Blob {
	found := filestore.Blob{Key: key, Size: valueOf(size), Version: unquoted(string(valueOf(etag)))}
	for name, value := range metadata {
		switch strings.ToLower(name) {
		case filestore.TagName:
			found.Tag = valueOf(value)
		case "hdi_isfolder": // Data Lake Storage shows each folder as an empty blob.
			if strings.EqualFold(valueOf(value), "true") {
				found.Key += "/"
			}
		}
	}
	return found
}

func (c *azureClient) Head(ctx context.Context, key string) (filestore.Blob, error) {
	answer, err := c.container.NewBlobClient(key).GetProperties(ctx, nil)
	return azureBlob(key, answer.ContentLength, answer.ETag, answer.Metadata), azureRefusal(err)
}

func (c *azureClient) Page(ctx context.Context, query filestore.PageQuery) (blobs []filestore.Blob, next string, err error) {
	items, marker, err := c.items(ctx, query)
	for _, item := range items {
		properties := valueOf(item.Properties)
		blobs = append(blobs, azureBlob(valueOf(item.Name), properties.ContentLength, properties.ETag, item.Metadata))
	}
	return blobs, valueOf(marker), azureRefusal(err)
}

func (c *azureClient) items(ctx context.Context, query filestore.PageQuery) ([]*container.BlobItem, *string, error) {
	include, size := container.ListBlobsInclude{Metadata: true}, int32(query.Size)
	var prefix, marker *string
	if query.Prefix != "" {
		prefix = &query.Prefix
	}
	if query.Token != "" {
		marker = &query.Token
	}
	if query.Delimiter == "" {
		options := &container.ListBlobsFlatOptions{Include: include, Prefix: prefix, Marker: marker, MaxResults: &size}
		page, err := c.container.NewListBlobsFlatPager(options).NextPage(ctx)
		return valueOf(page.Segment).BlobItems, page.NextMarker, err
	}
	options := &container.ListBlobsHierarchyOptions{Include: include, Prefix: prefix, Marker: marker, MaxResults: &size}
	page, err := c.container.NewListBlobsHierarchyPager(query.Delimiter, options).NextPage(ctx)
	return valueOf(page.Segment).BlobItems, page.NextMarker, err
}

func (c *azureClient) Get(ctx context.Context, wanted filestore.Blob, offset, length int64) (io.ReadCloser, error) {
	etag := azcore.ETag(`"` + wanted.Version + `"`)
	answer, err := c.container.NewBlobClient(wanted.Key).DownloadStream(ctx, &blob.DownloadStreamOptions{
		Range:            blob.HTTPRange{Offset: offset, Count: length},
		AccessConditions: &blob.AccessConditions{ModifiedAccessConditions: &blob.ModifiedAccessConditions{IfMatch: &etag}},
	})
	if err != nil {
		return nil, azureRefusal(err)
	}
	if err := checkRange(wanted, offset, unquoted(string(valueOf(answer.ETag))), valueOf(answer.ContentRange)); err != nil {
		return nil, errors.Join(err, answer.Body.Close())
	}
	return answer.Body, nil
}

func azureCondition(target filestore.Target) *blob.AccessConditions {
	if target.Overwrite {
		return nil
	}
	anyVersion := azcore.ETagAny
	return &blob.AccessConditions{ModifiedAccessConditions: &blob.ModifiedAccessConditions{IfNoneMatch: &anyVersion}}
}

func azureChecksum(data []byte) blob.TransferValidationType {
	sum := md5.Sum(data)
	return blob.TransferValidationTypeMD5(sum[:])
}

func (c *azureClient) Put(ctx context.Context, target filestore.Target, data []byte) error {
	_, err := c.container.NewBlockBlobClient(target.Key).Upload(ctx, streaming.NopCloser(bytes.NewReader(data)), &blockblob.UploadOptions{
		Metadata: map[string]*string{filestore.TagName: &target.Tag}, AccessConditions: azureCondition(target), TransactionalValidation: azureChecksum(data),
	})
	return azureRefusal(err)
}

func (c *azureClient) Delete(ctx context.Context, key string) error {
	_, err := c.container.NewBlobClient(key).Delete(ctx, nil)
	return azureRefusal(err)
}

type azureParts struct {
	blob   *blockblob.Client
	target filestore.Target
}

func (c *azureClient) Begin(_ context.Context, target filestore.Target) (filestore.Parts, error) {
	return &azureParts{c.container.NewBlockBlobClient(target.Key), target}, nil
}

// blockID has the tag in it, so that two uploads to one name never mix.
func (p *azureParts) blockID(number int) string {
	return base64.StdEncoding.EncodeToString(fmt.Appendf(nil, "%s%010d", p.target.Tag, number))
}

func (p *azureParts) Add(ctx context.Context, part filestore.Part) error {
	options := &blockblob.StageBlockOptions{TransactionalValidation: azureChecksum(part.Data)}
	_, err := p.blob.StageBlock(ctx, p.blockID(part.Number), streaming.NopCloser(bytes.NewReader(part.Data)), options)
	return azureRefusal(err)
}

func (p *azureParts) Complete(ctx context.Context, last filestore.Part) error {
	if err := p.Add(ctx, last); err != nil {
		return err
	}
	ids := make([]string, last.Number)
	for i := range ids {
		ids[i] = p.blockID(i + 1)
	}
	_, err := p.blob.CommitBlockList(ctx, ids, &blockblob.CommitBlockListOptions{
		Metadata: map[string]*string{filestore.TagName: &p.target.Tag}, AccessConditions: azureCondition(p.target),
	})
	return azureRefusal(err)
}

// Abort has nothing to ask for: Azure drops uncommitted blocks by itself, after a week.
func (*azureParts) Abort(context.Context) error { return nil }
