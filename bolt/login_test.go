package bolt_test

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/internal/dev/testproxy"
	"github.com/graphferry/graphferry/internal/dev/testserver"
	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
)

func TestAWrongLoginIsAUsageErrorWithNoSecret(t *testing.T) {
	plain, encrypted := "bolt://"+silentPort(t), "bolt+s://"+silentPort(t)
	for want, config := range map[string]bolt.Config{
		"NEO4J_PASSWORD or a bearer token": {URI: plain, Token: "hunter2", Password: "hunter2"},
		"NEO4J_TOKEN or a token file":      {URI: plain, Token: "hunter2", TokenFile: "token"},
		"can't read the token file":        {URI: plain, TokenFile: t.TempDir() + "/absent"},
		"just the token":                   {URI: plain, TokenFile: testfiles.Write(t, "token", "Bearer hunter2")},
		"an address with TLS":              {URI: plain, CertFile: "client.pem"},
		"--cert-file":                      {URI: encrypted, KeyFile: "client.key"},
		"must be PEM":                      {URI: encrypted, CertFile: testfiles.Write(t, "client.pem", "hunter2")},
	} {
		_, err := bolt.Connect(t.Context(), config)
		if !errors.As(err, new(*graph.UsageError)) || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("got %v, want a usage error with %q", err, want)
		}
	}
}

// Community has no single sign-on, so the member stands in for the check of the token.
func TestABearerToken(t *testing.T) {
	const expired = "Neo.ClientError.Security.TokenExpired"
	member := testproxy.NewMember(t, neo4jtest.Empty(t).URI)
	var sent atomic.Pointer[testproxy.Request]
	member.OnRequest(func(r testproxy.Request) testproxy.Answer {
		if r.Kind == testproxy.Logon {
			sent.Store(&r)
		}
		if r.Kind == testproxy.Run && sent.Load().Has("stale") || r.Statement == "RETURN 'late'" && sent.Load().Has("first") {
			return testproxy.Answer{Code: expired, Message: "The token has expired."}
		}
		return testproxy.Answer{}
	})

	file := testfiles.Write(t, "token", "\uFEFFfirst\r\n")
	db := neo4jtest.Connect(t, bolt.Config{URI: member.URI(), TokenFile: file})
	if !sent.Load().Has("bearer") || !sent.Load().Has("\x85first") {
		t.Error("the login was not the file's token")
	}
	if err := os.WriteFile(file, []byte("\xFF\xFEn\x00e\x00w\x00"), 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := db.Query(t.Context(), "RETURN 'late'", nil); err == nil {
		t.Fatal("the first token did not expire")
	}
	db.Run("RETURN 'late'")
	if !sent.Load().Has("\x83new") {
		t.Error("the login was not the file's new token, from UTF-16")
	}

	_, err := bolt.Connect(t.Context(), bolt.Config{URI: member.URI(), Token: "stale"})
	if !errors.Is(err, bolt.ErrLogin) || !strings.Contains(err.Error(), "bearer token") || strings.Contains(err.Error(), "stale") {
		t.Errorf("got %v", err)
	}
	neo4jtest.Connect(t, bolt.Config{URI: "neo4j://kai:own@" + member.Address(), Token: "stale"})
	if !sent.Load().Has("kai") {
		t.Error("a URL's own login did not win over the token")
	}
}

func TestAClientCertificate(t *testing.T) {
	server := testserver.Private(t, neo4jtest.Options{
		Name: "mutual-tls",
		Settings: []string{
			"server.bolt.tls_level=OPTIONAL",
			"dbms.ssl.policy.bolt.enabled=true",
			"dbms.ssl.policy.bolt.base_directory=tls",
			"dbms.ssl.policy.bolt.client_auth=REQUIRE",
			"server.memory.pagecache.size=32m",
		},
		Prepare: func(s *testserver.Server) error {
			t.Chdir(s.Dir)
			if err := os.MkdirAll("tls/trusted", 0o755); err != nil {
				return err
			}
			writeCertificate(t, "tls/public.crt", "tls/private.key")
			writeCertificate(t, "tls/trusted/client.crt", "client.key")
			writeCertificate(t, "stranger.crt", "stranger.key")
			return nil
		},
	}.Spec())
	in := func(name string) string { return filepath.Join(server.Dir, name) }
	cert, key := in("tls/trusted/client.crt"), in("client.key")
	both := testfiles.Write(t, "both.pem", testfiles.Read(t, key)+testfiles.Read(t, cert))
	base := bolt.Config{URI: "bolt+s://" + server.Address(), CAFile: in("tls/public.crt")}

	for _, files := range [][2]string{{cert, key}, {both, ""}} {
		config := base
		config.CertFile, config.KeyFile = files[0], files[1]
		neo4jtest.Connect(t, config)
	}
	for _, files := range [][2]string{{"", ""}, {in("stranger.crt"), in("stranger.key")}} {
		config := base
		config.CertFile, config.KeyFile = files[0], files[1]
		if _, err := bolt.Connect(t.Context(), config); err == nil || !strings.Contains(err.Error(), "--cert-file") {
			t.Errorf("with %q: got %v", files, err)
		}
	}
}

// writeCertificate makes a self-signed certificate for 127.0.0.1.
func writeCertificate(t *testing.T, certFile, keyFile string) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		t.Fatal(err)
	}
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: certFile}, IPAddresses: []net.IP{{127, 0, 0, 1}},
		NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().AddDate(1, 0, 0),
	}
	certDER, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	if err != nil {
		t.Fatal(err)
	}
	keyDER, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		t.Fatal(err)
	}
	for name, block := range map[string]*pem.Block{certFile: {Type: "CERTIFICATE", Bytes: certDER}, keyFile: {Type: "PRIVATE KEY", Bytes: keyDER}} {
		if err := os.WriteFile(name, pem.EncodeToMemory(block), 0o600); err != nil {
			t.Fatal(err)
		}
	}
}
