// Package elastictest runs real Elasticsearch and OpenSearch servers.
package elastictest

import (
	"archive/zip"
	"context"
	"crypto/rand"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"net/http/httputil"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/crypto/bcrypt"

	"github.com/graphferry/graphferry/internal/dev/testserver"
)

// The login of Elasticsearch. OpenSearch has no security plugin, and overlooks it.
const (
	User     = "tester"
	Password = "s3cret-s3cret"
)

// Product is a kind of server.
type Product struct{ Name, version, group, settings string }

// The products. Both look for idle search contexts ten times a second.
var (
	Elasticsearch = Product{"elasticsearch", "8.19.7", "org.elasticsearch", "xpack.security.enabled: true\nxpack.security.autoconfiguration.enabled: false\n"}
	OpenSearch    = Product{"opensearch", "2.19.6", "org.opensearch", ""}
)

// Spec says how to run the server.
func (p Product) Spec() testserver.Spec {
	return testserver.Spec{
		Name: p.Name, Ports: 2, Command: p.command,
		Ready: func(ctx context.Context, s *testserver.Server) error {
			_, err := request(ctx, s, "GET", "/_cluster/health?wait_for_status=yellow", "")
			return err
		},
	}
}

func (p Product) command(s *testserver.Server) (*exec.Cmd, error) {
	java, err := testserver.Java(17)
	if err != nil {
		return nil, err
	}
	home, temporary := filepath.Join(s.Dir, "home"), filepath.Join(s.Dir, "tmp")
	if _, err := os.Stat(home); err != nil {
		if err := os.Mkdir(temporary, 0o755); err != nil {
			return nil, err
		}
		if err := p.unpack(home); err != nil {
			return nil, err
		}
		if err := p.configure(s, home); err != nil {
			return nil, err
		}
	}
	const quickStart = "-XX:TieredStopAtLevel=1 -XX:-AlwaysPreTouch -Xms512m -Xmx512m"
	javaHome := filepath.Dir(filepath.Dir(java))
	command := exec.Command("bash", filepath.Join(home, "bin", p.Name))
	command.Env = []string{
		"PATH=" + os.Getenv("PATH"), "ES_JAVA_HOME=" + javaHome, "OPENSEARCH_JAVA_HOME=" + javaHome,
		"ES_TMPDIR=" + temporary, "OPENSEARCH_TMPDIR=" + temporary, "CLI_JAVA_OPTS=-XX:TieredStopAtLevel=1",
		"ES_JAVA_OPTS=" + quickStart, "OPENSEARCH_JAVA_OPTS=" + quickStart,
	}
	return command, testserver.Unprivileged(command, s.Dir)
}

// unpack puts the server where a user other than the cache's owner can read it.
func (p Product) unpack(home string) error {
	release := p.Name + "-" + p.version
	dir, err := testserver.Maven(release, []string{p.group + ".distribution.integ-test-zip:" + p.Name + ":" + p.version + ":zip"}, "*:*")
	if err != nil {
		return err
	}
	archive, err := zip.OpenReader(filepath.Join(dir, release+".zip"))
	if err != nil {
		return err
	}
	defer archive.Close()
	content, err := fs.Sub(archive, release)
	if err != nil {
		return err
	}
	return os.CopyFS(home, content)
}

func (p Product) configure(s *testserver.Server, home string) error {
	hash, err := bcrypt.GenerateFromPassword([]byte(Password), bcrypt.MinCost)
	if err != nil {
		return err
	}
	for name, content := range map[string]string{
		"users":       User + ":" + string(hash) + "\n",
		"users_roles": "superuser:" + User + "\n",
		p.Name + ".yml": fmt.Sprintf(`network.host: 127.0.0.1
http.port: %d
transport.port: %d
discovery.type: single-node
cluster.routing.allocation.disk.threshold_enabled: false
search.keep_alive_interval: 100ms
%s`, s.Ports[0], s.Ports[1], p.settings),
	} {
		if err := os.WriteFile(filepath.Join(home, "config", name), []byte(content), 0o644); err != nil {
			return err
		}
	}
	return nil
}

func request(ctx context.Context, s *testserver.Server, method, path, body string) (string, error) {
	r, err := http.NewRequestWithContext(ctx, method, "http://"+s.Address()+path, strings.NewReader(body))
	if err != nil {
		return "", err
	}
	r.SetBasicAuth(User, Password)
	r.Header.Set("Content-Type", "application/json")
	r.Close = true // An idle connection would look like a leak.
	response, err := http.DefaultClient.Do(r)
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	if response.StatusCode >= 300 {
		err = fmt.Errorf("%s %s: %s: %.1000s", method, path, response.Status, answer)
	}
	return string(answer), err
}

// Index is the name of an index of one test's own, on a shared server.
type Index struct {
	Name   string
	Server *testserver.Server
	// URL is the server's location, with the login.
	URL string

	t testing.TB
}

// New returns an index that does not exist yet, and is deleted when the test ends.
func (p Product) New(t testing.TB) *Index {
	t.Helper()
	s := testserver.Shared(t, p.Spec())
	index := &Index{"test" + strings.ToLower(rand.Text()[:10]), s, p.Name + "://" + User + ":" + Password + "@" + s.Address(), t}
	t.Cleanup(func() { index.Do("DELETE", "/"+index.Name+"?ignore_unavailable=true", "") })
	return index
}

// Do sends a request that must succeed, and returns the answer.
func (x *Index) Do(method, path, body string) string {
	x.t.Helper()
	answer, err := request(context.Background(), x.Server, method, path, body)
	if err != nil {
		x.t.Fatal(err)
	}
	return answer
}

// Create makes the index with that many shards and the given mappings.
func (x *Index) Create(shards int, mappings string) *Index {
	x.t.Helper()
	x.Do("PUT", "/"+x.Name, fmt.Sprintf(`{"settings": {"number_of_shards": %d, "number_of_replicas": 0}, "mappings": %s}`, shards, mappings))
	return x
}

// Insert adds documents of one line each, with the ids 1, 2 and so on, and makes them visible.
func (x *Index) Insert(documents ...string) *Index {
	x.t.Helper()
	var body strings.Builder
	for i, document := range documents {
		fmt.Fprintf(&body, "{\"index\":{\"_id\":\"%d\"}}\n%s\n", i+1, document)
	}
	answer := x.Do("POST", "/"+x.Name+"/_bulk?refresh=true&filter_path=items.*.error", body.String())
	if answer != "{}" {
		x.t.Fatalf("%.1000s", answer)
	}
	return x
}

// Proxy returns a handler that logs in and passes requests on to the server, except those for which intercept
// returns true. It stages what stands between a client and a server, and the faults that a server can't be made to have.
func (x *Index) Proxy(intercept func(w http.ResponseWriter, r *http.Request, server http.Handler) bool) http.Handler {
	server := &httputil.ReverseProxy{Transport: &http.Transport{DisableKeepAlives: true}, Rewrite: func(r *httputil.ProxyRequest) {
		r.SetURL(&url.URL{Scheme: "http", Host: x.Server.Address()})
		r.Out.SetBasicAuth(User, Password)
		r.Out.Header.Del("Accept-Encoding")
	}}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !intercept(w, r, server) {
			server.ServeHTTP(w, r)
		}
	})
}
