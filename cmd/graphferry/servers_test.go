package main

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/binary"
	"encoding/pem"
	"errors"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/internal/dev/testserver"
	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
)

const (
	// passwordCore is in every password here, and shows a leak in whatever way the rest is escaped.
	passwordCore = "c0rrectHorse"
	// awkwardPassword has all that a shell, a dotenv parser or a URL gives a meaning to.
	awkwardPassword = `"` + passwordCore + `$HOME${X} #'\n@/%=`
)

// TestServersThatAreGuarded has one server that wants a password and offers TLS under a private CA.
func TestServersThatAreGuarded(t *testing.T) {
	server := testserver.Private(t, neo4jtest.Options{
		Name: "guarded", Password: awkwardPassword, Prepare: writeCertificates,
		Settings: []string{
			"server.bolt.tls_level=OPTIONAL",
			"dbms.ssl.policy.bolt.enabled=true",
			"dbms.ssl.policy.bolt.base_directory=tls",
			"dbms.ssl.policy.bolt.client_auth=NONE",
			"dbms.security.auth_max_failed_attempts=1000",
			"server.memory.pagecache.size=32m",
		},
	}.Spec())
	t.Run("password", func(t *testing.T) { tryPasswords(t, server.Address()) })
	t.Run("prompt", func(t *testing.T) { tryPrompt(t, server.Address()) })
	t.Run("TLS", func(t *testing.T) { tryTLS(t, server) })
	t.Run("credentials file", func(t *testing.T) { tryCredentialsFiles(t, server) })

	// Neo4j can't create a database that is read-only, and Community takes the setting only at a start.
	conf := filepath.Join(server.Dir, "conf", "neo4j.conf")
	if err := os.WriteFile(conf, []byte(testfiles.Read(t, conf)+"\nserver.databases.default_to_read_only=true\n"), 0o644); err != nil {
		t.Fatal(err)
	}
	if err := server.Restart(t.Context()); err != nil {
		t.Fatal(err)
	}
	t.Run("read-only", func(t *testing.T) { tryReadOnly(t, server.Address()) })
}

// writeCertificates makes a CA, ca.pem, and with it a certificate that lists 127.0.0.1 and no name.
func writeCertificates(s *testserver.Server) error {
	caKey, caErr := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err := errors.Join(caErr, err); err != nil {
		return err
	}
	from, until := time.Now().Add(-time.Hour), time.Now().AddDate(1, 0, 0)
	ca := &x509.Certificate{
		Subject: pkix.Name{CommonName: "test CA"}, NotBefore: from, NotAfter: until,
		IsCA: true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign,
	}
	leaf := &x509.Certificate{
		Subject: pkix.Name{CommonName: "test server"}, NotBefore: from, NotAfter: until, IPAddresses: []net.IP{{127, 0, 0, 1}},
	}
	caDER, caErr := x509.CreateCertificate(rand.Reader, ca, ca, caKey.Public(), caKey)
	leafDER, leafErr := x509.CreateCertificate(rand.Reader, leaf, ca, key.Public(), caKey)
	keyDER, keyErr := x509.MarshalPKCS8PrivateKey(key)
	write := func(name, kind string, der []byte) error {
		return os.WriteFile(filepath.Join(s.Dir, name), pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}), 0o600)
	}
	return errors.Join(caErr, leafErr, keyErr, os.Mkdir(filepath.Join(s.Dir, "tls"), 0o755),
		write("ca.pem", "CERTIFICATE", caDER), write("tls/public.crt", "CERTIFICATE", leafDER), write("tls/private.key", "PRIVATE KEY", keyDER))
}

// login is one try to reach a server, and what must come of it.
type login struct {
	name, uri, password string
	// args are added to a command that reads one value, unless they start with a command of their own.
	args []string
	code int
	says []string
}

func (l login) try(t *testing.T, files map[string]string) {
	t.Run(l.name, func(t *testing.T) {
		c := newCLI(t, l.uri)
		c.env = append(c.env, "NEO4J_PASSWORD="+l.password)
		for name, content := range files {
			c.write(name, content)
		}
		args, reads := l.args, len(l.args) == 0 || strings.HasPrefix(l.args[0], "-")
		if reads {
			args = append([]string{"read", "neo4j", "--query", "RETURN 7 AS n"}, args...)
		}
		got := c.run(l.code, args...).says(l.says...)
		t.Log(got.stderr)
		if reads && l.code == exitDone && got.stdout != `{"n":7}`+"\n" {
			t.Errorf("read %q", got.stdout)
		}
		if strings.Contains(got.stdout+got.stderr, passwordCore) {
			t.Error("the output holds the password")
		}
	})
}

func tryPasswords(t *testing.T, at string) {
	const right, wrong = awkwardPassword, passwordCore + "?"
	for _, scheme := range []string{"bolt", "neo4j"} {
		uri := scheme + "://" + at
		inURI := func(password string) string {
			return scheme + "://" + url.UserPassword("neo4j", password).String() + "@" + at
		}
		for _, l := range []login{
			{name: "right", uri: uri, password: right},
			{name: "right in the URI", uri: inURI(right) + "/neo4j", password: wrong},
			{name: "wrong", uri: uri, password: wrong, code: exitFailed, says: []string{uri, "user neo4j", "NEO4J_PASSWORD"}},
			{name: "wrong in the URI", uri: inURI(wrong), args: []string{"--json", "--log-format", "json"}, code: exitFailed, says: []string{uri, "user neo4j"}},
			{name: "wrong user", uri: uri, password: right, args: []string{"--user", "kai"}, code: exitFailed, says: []string{uri, "user kai", "NEO4J_USERNAME"}},
			{name: "none", uri: uri, code: exitFailed, says: []string{uri, "wants a password", "NEO4J_PASSWORD", "--env-file"}},
			{name: "missing database", uri: uri, password: right, args: []string{"--database", "sales"}, code: exitFailed, says: []string{uri, `no database "sales"`, "--database"}},
		} {
			l.name = scheme + " " + l.name
			l.try(t, nil)
		}
	}
}

func tryTLS(t *testing.T, server *testserver.Server) {
	at, trust := server.Address(), []string{"--ca-file", filepath.Join(server.Dir, "ca.pem")}
	unlisted := strings.Replace(at, "127.0.0.1", "localhost", 1)
	for _, scheme := range []string{"bolt", "neo4j"} {
		uri := scheme + "+s://" + at
		for _, l := range []login{
			{name: "trusted CA", uri: uri, args: trust},
			{name: "unknown CA", uri: uri, code: exitFailed, says: []string{uri, "x509", "--ca-file"}},
			{name: "unlisted host", uri: scheme + "+s://" + unlisted, args: trust, code: exitFailed, says: []string{unlisted, "x509", "host name"}},
			{name: "unverified", uri: scheme + "+ssc://" + at},
			{name: "CA without TLS", uri: scheme + "://" + at, args: trust, code: exitUsage, says: []string{"bolt+s://"}},
		} {
			l.name, l.password = scheme+" "+l.name, awkwardPassword
			l.try(t, nil)
		}
	}
}

func tryReadOnly(t *testing.T, at string) {
	files := map[string]string{
		"ports.csv":   "code\nHAM\n",
		"job.yaml":    "version: 1\nsources: {ports: {location: ports.csv}}\nnodes: [{source: ports, label: Port, key: [code]}]\n",
		"port.geoff":  `(a:Port {"code":"HAM"})`,
		"port.cypher": "CREATE (:Port);\n",
	}
	for _, scheme := range []string{"bolt", "neo4j"} {
		try := func(code int, says []string, args ...string) {
			login{scheme + " " + strings.Join(args[:min(2, len(args))], " "), scheme + "://" + at, awkwardPassword, args, code, says}.try(t, files)
		}
		try(exitDone, nil, "export", "graph.jsonl")
		try(exitDone, nil, "status")
		refused := []string{"the database is read-only", "nothing committed"}
		try(exitFailed, refused, "iterate", "ports.csv", "--cypher", "CREATE (:Port {code: row.code})")
		try(exitFailed, refused, "loop", "--cypher", "CREATE (:Port) RETURN 0")
		try(exitFailed, refused, "run", "job.yaml")
		try(exitFailed, refused, "import", "port.geoff")
		try(exitFailed, refused, "import", "port.cypher")
	}
}

func tryCredentialsFiles(t *testing.T, server *testserver.Server) {
	text := "# Wait a minute before connecting, or see whether the instance is available\n" +
		"NEO4J_URI=neo4j+s://" + server.Address() + "\nNEO4J_USERNAME=neo4j\nNEO4J_PASSWORD=" + awkwardPassword +
		"\nNEO4J_DATABASE=neo4j\nAURA_INSTANCEID=0a1b2c3d\nAURA_INSTANCENAME=Zoë's instance\n"
	windows := "\uFEFF" + strings.ReplaceAll(text, "\n", "\r\n")
	wide, err := binary.Append(nil, binary.LittleEndian, utf16.Encode([]rune(windows)))
	if err != nil {
		t.Fatal(err)
	}
	// The file wins over the environment, which names no server and has a wrong password.
	l := login{uri: "no-server://in-this-test", password: "wrong", args: []string{"--env-file", "aura.txt", "--ca-file", filepath.Join(server.Dir, "ca.pem")}}
	for name, content := range map[string]string{
		"plain": text, "BOM and CRLF": windows, "UTF-16": string(wide),
		"quoted": strings.Replace(text, awkwardPassword, "'"+awkwardPassword+"'", 1),
	} {
		l.name = name
		l.try(t, map[string]string{"aura.txt": content})
	}
	l.name, l.code, l.says = "a line with no name", exitUsage, []string{"aura.txt:4", "NAME=value"}
	l.try(t, map[string]string{"aura.txt": strings.Replace(text, "NEO4J_PASSWORD=", "", 1)})
	l.name, l.code, l.says, l.args = "a flag wins", exitFailed, []string{`no database "sales"`}, append(l.args, "--database", "sales")
	l.try(t, map[string]string{"aura.txt": text})
}

func TestServersWithNoPasswordAndNoTLS(t *testing.T) {
	db := neo4jtest.Empty(t)
	at := strings.TrimPrefix(db.URI, "bolt://")
	login{name: "write by routing", uri: "neo4j://" + at, args: []string{"iterate", "ports.csv", "--cypher", "CREATE (:Port {code: row.code})"}}.
		try(t, map[string]string{"ports.csv": "code\nHAM\nRTM\n"})
	db.WantCounts(2, 0)
	login{name: "no scheme", uri: at}.try(t, nil)
	login{name: "needless password", uri: db.URI, password: awkwardPassword}.try(t, nil)
	for _, uri := range []string{"bolt+s://" + at, "neo4j+ssc://" + at} {
		login{name: "TLS asked for", uri: uri, code: exitFailed, says: []string{uri, "leave the +s out"}}.try(t, nil)
	}
}

// portThatSays listens on loopback, and answers each Bolt handshake with a text before it hangs up.
func portThatSays(t *testing.T, text string) net.Listener {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = listener.Close() })
	go func() {
		const handshake = 20
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			_, _ = io.CopyN(io.Discard, conn, handshake)
			_, _ = io.WriteString(conn, text)
			_ = conn.Close()
		}
	}()
	return listener
}

func TestServersThatAreNotThere(t *testing.T) {
	secureWeb := httptest.NewTLSServer(http.NotFoundHandler())
	defer secureWeb.Close()
	closed := portThatSays(t, "")
	for _, port := range []struct {
		name     string
		listener net.Listener
		says     string
	}{
		{"HTTP", portThatSays(t, "HTTP/1.1 400 Bad Request\r\n\r\n"), "responded HTTP"},
		{"SSH", portThatSays(t, "SSH-2.0-test\r\n"), "NEO4J_URI"},
		{"hangs up", portThatSays(t, ""), "if the server needs TLS"},
		{"TLS only", secureWeb.Listener, "if the server needs TLS"},
		{"closed", closed, "check that the server runs"},
	} {
		if port.listener == closed {
			_ = closed.Close()
		}
		for _, scheme := range []string{"bolt", "neo4j"} {
			uri := scheme + "://" + port.listener.Addr().String()
			login{name: scheme + " " + port.name, uri: uri, password: awkwardPassword, code: exitFailed, says: []string{uri, "Bolt port", port.says}}.try(t, nil)
		}
	}
}
