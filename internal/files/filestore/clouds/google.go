package clouds

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"strconv"
	"strings"

	"golang.org/x/oauth2"
	"golang.org/x/oauth2/google"

	"github.com/graphferry/graphferry/internal/files/filestore"
)

// googleClient speaks the JSON API of Cloud Storage itself, since Google's library would add tens of megabytes.
type googleClient struct {
	identity
	bucket string
	tokens oauth2.TokenSource // nil for no login
}

func connectGoogle(ctx context.Context, bucket string) (filestore.Client, error) {
	emulator := os.Getenv("STORAGE_EMULATOR_HOST")
	if emulator == "" {
		tokens, login, err := googleLogin(ctx)
		return &googleClient{identity{"https://storage.googleapis.com", login}, bucket, tokens}, err
	}
	if !strings.Contains(emulator, "://") {
		emulator = "http://" + emulator
	}
	server, err := parseEndpoint("STORAGE_EMULATOR_HOST", emulator)
	if err != nil {
		return nil, err
	}
	return &googleClient{identity{server.Scheme + "://" + server.Host, "no login, since STORAGE_EMULATOR_HOST is set"}, bucket, nil}, nil
}

// googleLogin returns the application default credentials, or nil if there are none.
func googleLogin(ctx context.Context) (tokens oauth2.TokenSource, login string, err error) {
	lasting := context.WithValue(context.WithoutCancel(ctx), oauth2.HTTPClient, &http.Client{Transport: transport, Timeout: loginLimit})
	found, err := google.FindDefaultCredentials(lasting, "https://www.googleapis.com/auth/devstorage.read_write")
	switch {
	case err == nil:
		return found.TokenSource, "Google's application default credentials", nil
	case os.Getenv("GOOGLE_APPLICATION_CREDENTIALS") != "":
		return nil, "", err
	}
	return nil, "no login, since none was found: set GOOGLE_APPLICATION_CREDENTIALS, or run gcloud auth application-default login", nil
}

// send returns an answer whose status is below 400, and whose body the caller closes.
func (c *googleClient) send(ctx context.Context, method, address string, header http.Header, body []byte) (*http.Response, error) {
	request, err := http.NewRequestWithContext(ctx, method, address, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	if header != nil {
		request.Header = header
	}
	if c.tokens != nil {
		token, err := c.tokens.Token()
		if err != nil {
			return nil, tokenRefusal(err)
		}
		token.SetAuthHeader(request)
	}
	response, err := transport.RoundTrip(request)
	if err != nil || response.StatusCode < http.StatusBadRequest {
		return response, err
	}
	defer response.Body.Close()
	var answer struct{ Error struct{ Message string } }
	_ = json.NewDecoder(io.LimitReader(response.Body, 64<<10)).Decode(&answer) // The status is enough.
	return nil, &filestore.Refusal{
		Status: response.StatusCode, Message: answer.Error.Message,
		BadLogin: response.StatusCode == http.StatusUnauthorized && c.tokens != nil, Wait: requestedWait(response.Header),
	}
}

func tokenRefusal(err error) error {
	failure, answered := errors.AsType[*oauth2.RetrieveError](err)
	if !answered {
		return fmt.Errorf("no token could be had: %w", filestore.WithoutURL(err))
	}
	return &filestore.Refusal{Status: failure.Response.StatusCode, Code: failure.ErrorCode, Message: failure.ErrorDescription, BadLogin: true}
}

// call sends a request, and decodes the answer into result unless that is nil.
func (c *googleClient) call(ctx context.Context, method, address string, result any) error {
	response, err := c.send(ctx, method, address, nil, nil)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	content, err := io.ReadAll(response.Body)
	if err != nil || result == nil {
		return err
	}
	if json.Unmarshal(content, result) != nil {
		return &filestore.Refusal{Status: response.StatusCode, Message: "that is no answer of Cloud Storage"}
	}
	return nil
}

func (c *googleClient) objects() string { return "/storage/v1/b/" + c.bucket + "/o" }

func (c *googleClient) address(key string) string {
	return c.endpoint + c.objects() + "/" + strings.ReplaceAll(url.QueryEscape(key), "+", "%20")
}

type googleObject struct {
	Name       string            `json:"name"`
	Size       int64             `json:"size,string,omitempty"`
	Generation string            `json:"generation,omitempty"`
	Metadata   map[string]string `json:"metadata,omitempty"`
}

func (o googleObject) blob() filestore.Blob {
	return filestore.Blob{Key: o.Name, Size: o.Size, Version: o.Generation, Tag: o.Metadata[filestore.TagName]}
}

func (c *googleClient) Head(ctx context.Context, key string) (filestore.Blob, error) {
	var object googleObject
	err := c.call(ctx, http.MethodGet, c.address(key), &object)
	return object.blob(), err
}

func (c *googleClient) Page(ctx context.Context, query filestore.PageQuery) (blobs []filestore.Blob, next string, err error) {
	parameters := url.Values{"maxResults": {strconv.Itoa(query.Size)}, "fields": {"nextPageToken,items(name,size,generation)"}}
	for name, value := range map[string]string{"prefix": query.Prefix, "delimiter": query.Delimiter, "pageToken": query.Token} {
		if value != "" {
			parameters.Set(name, value)
		}
	}
	var page struct {
		Items         []googleObject
		NextPageToken string
	}
	err = c.call(ctx, http.MethodGet, c.endpoint+c.objects()+"?"+parameters.Encode(), &page)
	refusal, refused := errors.AsType[*filestore.Refusal](err)
	if refused {
		refusal.NoBucket = refusal.Status == http.StatusNotFound
	}
	for _, object := range page.Items {
		blobs = append(blobs, object.blob())
	}
	return blobs, page.NextPageToken, err
}

func (c *googleClient) Get(ctx context.Context, blob filestore.Blob, offset, length int64) (io.ReadCloser, error) {
	// Without Accept-Encoding, the server would unpack an object that is stored compressed, and ignore the range.
	header := http.Header{"Range": {fmt.Sprintf("bytes=%d-%d", offset, offset+length-1)}, "Accept-Encoding": {"gzip"}}
	response, err := c.send(ctx, http.MethodGet, c.address(blob.Key)+"?alt=media&ifGenerationMatch="+url.QueryEscape(blob.Version), header, nil)
	if err != nil {
		return nil, err
	}
	err = checkRange(blob, offset, response.Header.Get("X-Goog-Generation"), response.Header.Get("Content-Range"))
	if response.StatusCode >= http.StatusMultipleChoices {
		err = &filestore.Refusal{Status: response.StatusCode}
	}
	if err != nil {
		return nil, errors.Join(err, response.Body.Close())
	}
	return response.Body, nil
}

func (c *googleClient) Delete(ctx context.Context, key string) error {
	return c.call(ctx, http.MethodDelete, c.address(key), nil)
}
