// Package buckettest runs servers that speak S3 (versitygw), Azure Blob Storage (Azurite) and Google Cloud Storage
// (fake-gcs-server). Clients get static keys and a loopback endpoint, and so never ask a metadata service.
package buckettest

import (
	"context"
	"crypto/rand"
	"encoding/base64"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/Azure/azure-sdk-for-go/sdk/storage/azblob/container"
	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"

	"github.com/graphferry/graphferry/internal/dev/testserver"
	"github.com/graphferry/graphferry/internal/files/filestore"
	_ "github.com/graphferry/graphferry/internal/files/filestore/clouds" // It registers the clients.
)

// The login of the servers. Account is also S3's access key.
const (
	Account = "testaccount"
	Secret  = "not-a-real-secret"
)

// AzureKey is the secret as Azure wants it.
var AzureKey = base64.StdEncoding.EncodeToString([]byte(Secret))

// Cloud is one kind of server.
type Cloud struct {
	Scheme string
	Spec   testserver.Spec
	// Variables returns the settings that lead a client to the server at a URL.
	Variables func(endpoint string) map[string]string
	// MakeBucket makes an empty bucket on the server at a URL.
	MakeBucket func(ctx context.Context, endpoint, name string) error
}

// The three clouds.
var (
	S3     = Cloud{"s3", spec("s3", s3Command), s3Variables, makeS3Bucket}
	Azure  = Cloud{"az", spec("azure", azureCommand), azureVariables, makeAzureBucket}
	Google = Cloud{"gs", spec("gcs", googleCommand), googleVariables, makeGoogleBucket}
)

func spec(name string, command func(*testserver.Server) (*exec.Cmd, error)) testserver.Spec {
	return testserver.Spec{Name: name, Ports: 1, Command: command, Ready: func(ctx context.Context, s *testserver.Server) error {
		_, err := request(ctx, http.MethodGet, "http://"+s.Address(), "")
		return err
	}}
}

// direct keeps no connection, and so leaves no goroutine behind.
var direct = &http.Client{Transport: &http.Transport{DisableKeepAlives: true}}

func request(ctx context.Context, method, address, body string) (status int, err error) {
	r, err := http.NewRequestWithContext(ctx, method, address, strings.NewReader(body))
	if err != nil {
		return 0, err
	}
	response, err := direct.Do(r)
	if err != nil {
		return 0, err
	}
	return response.StatusCode, response.Body.Close()
}

// isolated returns a command that inherits no variable, since variables can turn on a server's metrics and events.
func isolated(s *testserver.Server, program string, arguments ...string) *exec.Cmd {
	command := exec.Command(program, arguments...)
	command.Dir, command.Env = s.Dir, []string{"HOME=" + s.Dir}
	return command
}

func s3Command(s *testserver.Server) (*exec.Cmd, error) {
	program, err := versitygw()
	if err != nil {
		return nil, err
	}
	data := filepath.Join(s.Dir, "data")
	return isolated(s, program, "--port", s.Address(), "--access", Account, "--secret", Secret, "--keep-alive", "--quiet", "posix", data), os.MkdirAll(data, 0o755)
}

func s3Variables(endpoint string) map[string]string {
	return map[string]string{"AWS_ENDPOINT_URL": endpoint, "AWS_ACCESS_KEY_ID": Account, "AWS_SECRET_ACCESS_KEY": Secret, "AWS_EC2_METADATA_DISABLED": "true"}
}

// S3Client returns a client of its own for the S3 server at a URL.
func S3Client(endpoint string) (*minio.Core, error) {
	return minio.NewCore(strings.TrimPrefix(endpoint, "http://"), &minio.Options{
		Creds: credentials.NewStaticV4(Account, Secret, ""), Region: "us-east-1", Transport: direct.Transport,
	})
}

func makeS3Bucket(ctx context.Context, endpoint, name string) error {
	client, err := S3Client(endpoint)
	if err != nil {
		return err
	}
	return client.MakeBucket(ctx, name, minio.MakeBucketOptions{})
}

func azureCommand(s *testserver.Server) (*exec.Cmd, error) {
	script, err := azurite()
	if err != nil {
		return nil, err
	}
	node, err := testserver.Program("node", "nodejs")
	if err != nil {
		return nil, err
	}
	command := isolated(s, node, script, "--blobHost", "127.0.0.1", "--blobPort", strconv.Itoa(s.Ports[0]),
		"--inMemoryPersistence", "--disableTelemetry", "--skipApiVersionCheck", "--silent")
	command.Env = append(command.Env, "AZURITE_ACCOUNTS="+Account+":"+AzureKey)
	return command, nil
}

func azureVariables(endpoint string) map[string]string {
	return map[string]string{
		"AZURE_STORAGE_SERVICE_ENDPOINT": endpoint + "/" + Account, "AZURE_STORAGE_ACCOUNT": Account, "AZURE_STORAGE_KEY": AzureKey,
		"AZURE_TOKEN_CREDENTIALS": "EnvironmentCredential", // Without the key, no managed identity is looked for.
	}
}

// AzureClient returns a client of its own for a container on the server at a URL.
func AzureClient(endpoint, name string) (*container.Client, error) {
	key, err := container.NewSharedKeyCredential(Account, AzureKey)
	if err != nil {
		return nil, err
	}
	options := &container.ClientOptions{}
	options.Transport = direct
	return container.NewClientWithSharedKeyCredential(endpoint+"/"+Account+"/"+name, key, options)
}

func makeAzureBucket(ctx context.Context, endpoint, name string) error {
	client, err := AzureClient(endpoint, name)
	if err != nil {
		return err
	}
	_, err = client.Create(ctx, nil)
	return err
}

func googleCommand(s *testserver.Server) (*exec.Cmd, error) {
	program, err := fakeGCS()
	if err != nil {
		return nil, err
	}
	return isolated(s, program, "-scheme", "http", "-host", "127.0.0.1", "-port", strconv.Itoa(s.Ports[0]), "-backend", "memory",
		"-public-host", s.Address(), "-log-level", "error"), nil
}

func googleVariables(endpoint string) map[string]string {
	return map[string]string{"STORAGE_EMULATOR_HOST": endpoint}
}

func makeGoogleBucket(ctx context.Context, endpoint, name string) error {
	status, err := request(ctx, http.MethodPost, endpoint+"/storage/v1/b", fmt.Sprintf(`{"name": %q}`, name))
	if err == nil && status != http.StatusOK {
		return fmt.Errorf("making the bucket %s: status %d", name, status)
	}
	return err
}

// Bucket is an empty bucket of one test's own, which the environment leads to through a proxy.
type Bucket struct {
	*Proxy
	Name string
	// URL is its location, such as s3://name.
	URL string
	// Server is the URL of the server behind the proxy.
	Server string
}

var cloudVariable = regexp.MustCompile(`^(AWS|AZURE|GOOGLE|STORAGE)_\w+`)

// Isolate hides the user's own cloud settings from a test.
func Isolate(t testing.TB) {
	for _, variable := range os.Environ() {
		name := cloudVariable.FindString(variable)
		if name != "" {
			t.Setenv(name, "") // It restores the value afterwards.
			testserver.Need(t, os.Unsetenv(name))
		}
	}
	for _, name := range []string{"AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE"} {
		t.Setenv(name, filepath.Join(t.TempDir(), "absent"))
	}
}

// New makes a bucket on the cloud's shared server, and sets the test's environment for it.
func (c Cloud) New(t *testing.T) *Bucket {
	t.Helper()
	if c.Scheme == Google.Scheme {
		testserver.NeedExtra(t, "fake-gcs-server, which takes minutes to compile Google's client libraries")
	}
	server := "http://" + testserver.Shared(t, c.Spec).Address()
	name := "test" + strings.ToLower(rand.Text()[:10])
	testserver.Need(t, c.MakeBucket(t.Context(), server, name))
	b := &Bucket{Proxy: newProxy(t, server), Name: name, URL: c.Scheme + "://" + name, Server: server}
	Isolate(t)
	for variable, value := range c.Variables(b.Endpoint) {
		t.Setenv(variable, value)
	}
	return b
}

// Each runs a test with a bucket of each cloud.
func Each(t *testing.T, test func(*testing.T, *Bucket)) {
	for _, cloud := range []Cloud{S3, Azure, Google} {
		t.Run(cloud.Scheme, func(t *testing.T) { test(t, cloud.New(t)) })
	}
}

// Put writes or replaces the object at a location.
func Put(ctx context.Context, location, content string) error {
	upload, err := filestore.At(location).Create(ctx, location, true)
	if err != nil {
		return err
	}
	defer upload.Close()
	if _, err := upload.Write([]byte(content)); err != nil {
		return err
	}
	return upload.Commit()
}

// Put writes or replaces an object, and returns its location.
func (b *Bucket) Put(t testing.TB, key, content string) string {
	t.Helper()
	location := b.URL + "/" + key
	testserver.Need(t, Put(t.Context(), location, content))
	return location
}

// Keys returns the names of all objects.
func (b *Bucket) Keys(t testing.TB) (keys []string) {
	t.Helper()
	objects, err := filestore.At(b.URL).List(t.Context(), b.URL+"/", true)
	testserver.Need(t, err)
	for _, object := range objects {
		keys = append(keys, strings.TrimPrefix(object.Location, b.URL+"/"))
	}
	return keys
}
