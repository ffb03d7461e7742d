package clouds

import (
	"context"
	"encoding/base64"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"net/http"
	"slices"

	"github.com/graphferry/graphferry/internal/files/filestore"
)

// statusCancelled is the server's answer to an upload that is given up as asked.
const statusCancelled = 499

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func (c *googleClient) uploadAddress(kind string, target filestore.Target) string {
	address := c.endpoint + "/upload" + c.objects() + "?uploadType=" + kind
	if !target.Overwrite {
		address += "&ifGenerationMatch=0"
	}
	return address
}

func googleMetadata(target filestore.Target) []byte {
	text, _ := json.Marshal(googleObject{Name: target.Key, Metadata: map[string]string{filestore.TagName: target.Tag}}) // It holds only text.
	return text
}

func googleHash(sum uint32) string {
	return "crc32c=" + base64.StdEncoding.EncodeToString(binary.BigEndian.AppendUint32(nil, sum))
}

func (c *googleClient) Put(ctx context.Context, target filestore.Target, data []byte) error {
	boundary := target.Tag // It is random, and so not in the data.
	start := fmt.Appendf(nil, "--%s\r\nContent-Type: application/json\r\n\r\n%s\r\n--%[1]s\r\nContent-Type: application/octet-stream\r\n\r\n", boundary, googleMetadata(target))
	header := http.Header{"Content-Type": {"multipart/related; boundary=" + boundary}, "X-Goog-Hash": {googleHash(crc32.Checksum(data, castagnoli))}}
	response, err := c.send(ctx, http.MethodPost, c.uploadAddress("multipart", target), header, slices.Concat(start, data, []byte("\r\n--"+boundary+"--\r\n")))
	if err != nil {
		return err
	}
	defer response.Body.Close()
	return checkCreated(response)
}

func checkCreated(response *http.Response) error {
	if response.StatusCode == http.StatusOK || response.StatusCode == http.StatusCreated {
		return nil
	}
	return &filestore.Refusal{Status: response.StatusCode, Message: "the object is not complete", Passing: response.StatusCode == http.StatusPermanentRedirect}
}

// googleParts is a resumable upload. The server passes over the bytes of a repeated part that it already has.
type googleParts struct {
	*googleClient
	// session is a secret, since it allows anyone to write the object.
	session string
	// sum is the checksum of the parts that have been stored.
	sum uint32
}

func (c *googleClient) Begin(ctx context.Context, target filestore.Target) (filestore.Parts, error) {
	response, err := c.send(ctx, http.MethodPost, c.uploadAddress("resumable", target), http.Header{"Content-Type": {"application/json"}}, googleMetadata(target))
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	return &googleParts{googleClient: c, session: response.Header.Get("Location")}, checkCreated(response)
}

func (p *googleParts) Add(ctx context.Context, part filestore.Part) error {
	end := part.Offset + int64(len(part.Data))
	response, err := p.send(ctx, http.MethodPut, p.session, http.Header{"Content-Range": {fmt.Sprintf("bytes %d-%d/*", part.Offset, end-1)}}, part.Data)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.Header.Get("Range") != fmt.Sprintf("bytes=0-%d", end-1) {
		return &filestore.Refusal{Status: response.StatusCode, Message: "only some of a part was stored", Passing: true}
	}
	p.sum = crc32.Update(p.sum, castagnoli, part.Data)
	return nil
}

func (p *googleParts) Complete(ctx context.Context, last filestore.Part) error {
	end := last.Offset + int64(len(last.Data))
	header := http.Header{
		"Content-Range": {fmt.Sprintf("bytes %d-%d/%d", last.Offset, end-1, end)},
		"X-Goog-Hash":   {googleHash(crc32.Update(p.sum, castagnoli, last.Data))},
	}
	response, err := p.send(ctx, http.MethodPut, p.session, header, last.Data)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	return checkCreated(response)
}

func (p *googleParts) Abort(ctx context.Context) error {
	err := p.call(ctx, http.MethodDelete, p.session, nil)
	refusal, refused := errors.AsType[*filestore.Refusal](err)
	if refused && (refusal.Status == statusCancelled || refusal.Status == http.StatusGone) {
		return nil
	}
	return err
}
