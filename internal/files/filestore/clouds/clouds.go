// Package clouds registers the clients of S3, Google Cloud Storage and Azure Blob Storage with package filestore.
package clouds

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/files/filestore"
)

func init() {
	filestore.Register("s3", connectS3)
	filestore.Register("gs", connectGoogle)
	filestore.Register("az", connectAzure)
}

const (
	// silenceLimit is how long a connection may carry nothing before it counts as broken.
	silenceLimit = 2 * time.Minute
	// loginLimit bounds one request for a token.
	loginLimit = 30 * time.Second
	// longestWait bounds the pause that a server may ask for.
	longestWait = 30 * time.Second
)

// transport keeps enough connections for fetching ahead, and gives an object's bytes as they are stored.
var transport = &http.Transport{
	Proxy:               http.ProxyFromEnvironment,
	DialContext:         dial,
	TLSHandshakeTimeout: 15 * time.Second,
	MaxIdleConnsPerHost: 64,
	IdleConnTimeout:     30 * time.Second,
	DisableCompression:  true,
}

func dial(ctx context.Context, network, address string) (net.Conn, error) {
	conn, err := (&net.Dialer{Timeout: 10 * time.Second}).DialContext(ctx, network, address)
	if err != nil {
		return nil, err
	}
	return watchedConn{conn}, nil
}

// watchedConn fails a read or a write after the silenceLimit.
type watchedConn struct{ net.Conn }

func (c watchedConn) Read(data []byte) (int, error) {
	_ = c.SetDeadline(time.Now().Add(silenceLimit)) // On a closed connection, the read fails too.
	return c.Conn.Read(data)
}

func (c watchedConn) Write(data []byte) (int, error) {
	_ = c.SetDeadline(time.Now().Add(silenceLimit))
	return c.Conn.Write(data)
}

// identity is what messages say of a client.
type identity struct{ endpoint, login string }

func (i identity) Endpoint() string { return i.endpoint }
func (i identity) Login() string    { return i.login }

// parseEndpoint does not show a value that it refuses, since that may hold a secret.
func parseEndpoint(variable, value string) (*url.URL, error) {
	endpoint, err := url.Parse(strings.TrimSuffix(value, "/"))
	if err != nil || endpoint.Scheme != "http" && endpoint.Scheme != "https" || endpoint.Host == "" || endpoint.User != nil || endpoint.RawQuery != "" {
		return nil, graph.Usagef("%s must be a URL such as https://host:9000, with no login in it", variable)
	}
	return endpoint, nil
}

func requestedWait(header http.Header) time.Duration {
	seconds, _ := strconv.Atoi(header.Get("Retry-After")) // Without a number, the usual pause applies.
	return min(time.Duration(seconds)*time.Second, longestWait)
}

// checkRange makes sure that an answer is the range and the version that were asked for, since a server may ignore both.
func checkRange(blob filestore.Blob, offset int64, version, contentRange string) error {
	switch {
	case version != "" && blob.Version != "" && version != blob.Version:
		return &filestore.Refusal{Status: http.StatusPreconditionFailed}
	case offset > 0 && !strings.HasPrefix(contentRange, fmt.Sprintf("bytes %d-", offset)):
		return &filestore.Refusal{Status: http.StatusOK, Message: "the server does not give ranges of an object"}
	}
	return nil
}

func unquoted(etag string) string { return strings.Trim(etag, `"`) }
