package main

import (
	"crypto/tls"
	"io"
	"net"
	"net/url"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/internal/dev/testserver"
	"github.com/graphferry/graphferry/internal/dev/testserver/cassandratest"
	"github.com/graphferry/graphferry/internal/dev/testserver/elastictest"
	"github.com/graphferry/graphferry/internal/dev/testserver/mongotest"
	"github.com/graphferry/graphferry/internal/dev/testserver/rabbittest"
	"github.com/graphferry/graphferry/internal/dev/testserver/sqltest"
)

// closedPort returns an address at which nothing listens, nor can while the test lasts: a connection's near end.
func closedPort(t *testing.T) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	testserver.Need(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	holder, err := net.Dial("tcp", listener.Addr().String())
	testserver.Need(t, err)
	t.Cleanup(func() { _ = holder.Close() })
	return holder.LocalAddr().String()
}

// behindTLS returns the address of a relay to a server, under the certificate that writeCertificates left in dir.
func behindTLS(t *testing.T, dir, server string) string {
	certificate, err := tls.LoadX509KeyPair(filepath.Join(dir, "tls/public.crt"), filepath.Join(dir, "tls/private.key"))
	testserver.Need(t, err)
	listener, err := tls.Listen("tcp", "127.0.0.1:0", &tls.Config{Certificates: []tls.Certificate{certificate}})
	testserver.Need(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	pass := func(to, from net.Conn) {
		_, _ = io.Copy(to, from)
		_ = to.Close()
	}
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			if far, err := net.Dial("tcp", server); err == nil {
				go pass(client, far)
				go pass(far, client)
			}
		}
	}()
	return listener.Addr().String()
}

// storeURL is the location of a table whose one row is {"n": 7}. Its methods return a changed copy.
type storeURL struct {
	url.URL
	table string
}

func newStoreURL(t *testing.T, location, table string) storeURL {
	parsed, err := url.Parse(location)
	testserver.Need(t, err)
	return storeURL{*parsed, table}
}

func (u storeURL) at(host string) storeURL       { u.Host = host; return u }
func (u storeURL) in(path string) storeURL       { u.Path = path; return u }
func (u storeURL) with(query string) storeURL    { u.RawQuery = query; return u }
func (u storeURL) over(scheme string) storeURL   { u.Scheme = scheme; return u }
func (u storeURL) reading(table string) storeURL { u.table = table; return u }

func (u storeURL) withWrongPassword() storeURL {
	u.User = url.UserPassword(u.User.Username(), passwordCore)
	return u
}

func (u storeURL) read(t *testing.T, code int, flags ...string) outcome {
	t.Helper()
	got := newCLI(t).run(code, append([]string{"read", u.String(), "--table", u.table, "--limit", "1"}, flags...)...)
	t.Log(got.stderr)
	if password, _ := u.User.Password(); password != u.User.Username() && strings.Contains(got.stdout+got.stderr, password) {
		t.Error("the output holds the password")
	}
	if code == exitDone {
		got.prints(`"n":7`)
	}
	return got
}

// tryUsualMistakes makes those that any kind of store allows.
func (u storeURL) tryUsualMistakes(t *testing.T) {
	t.Helper()
	closed := closedPort(t)
	u.at(closed).read(t, exitFailed).says("can't connect", closed, "refused", "check that the server runs")
	u.withWrongPassword().read(t, exitFailed).says(u.Host, "password")
	u.reading("absent").read(t, exitUsage).says("absent")
}

const oneRow = "CREATE TABLE t (n int PRIMARY KEY); INSERT INTO t VALUES (7)"

// underPrivateCA starts a server with more arguments, which may name the files that writeCertificates makes.
func underPrivateCA(t *testing.T, spec testserver.Spec, args ...string) (server *testserver.Server, caFile string) {
	plain := spec.Command
	spec.Command = func(s *testserver.Server) (*exec.Cmd, error) {
		if err := writeCertificates(s); err != nil {
			return nil, err
		}
		command, err := plain(s)
		if err != nil {
			return nil, err
		}
		for _, arg := range args {
			command.Args = append(command.Args, strings.Replace(arg, "DIR", s.Dir, 1))
		}
		return command, nil
	}
	server = testserver.Private(t, spec)
	return server, filepath.Join(server.Dir, "ca.pem")
}

// newCA makes a CA and a certificate in a folder of their own.
func newCA(t *testing.T) (dir, caFile string) {
	dir = t.TempDir()
	testserver.Need(t, writeCertificates(&testserver.Server{Dir: dir}))
	return dir, filepath.Join(dir, "ca.pem")
}

func TestConnectingToPostgreSQL(t *testing.T) {
	plain := newStoreURL(t, sqltest.Postgres(t, oneRow).URL, "t").with("")
	plain.tryUsualMistakes(t)
	plain.in("/absent").read(t, exitFailed).says(plain.Host, "absent", "check the database's name")
	plain.with("colour=red").read(t, exitFailed).says("colour", "check the URL's parameters")
	plain.with("sslmode=require").read(t, exitFailed).says(plain.Host, "sslmode=disable")

	server, ca := underPrivateCA(t, sqltest.PostgresSpec(), "--ssl=on", "--ssl-cert-file=DIR/tls/public.crt", "--ssl-key-file=DIR/tls/private.key")
	encrypted := "CREATE VIEW t AS SELECT 7 AS n FROM pg_stat_ssl WHERE pid = pg_backend_pid() AND ssl"
	secure := newStoreURL(t, sqltest.PostgresOn(t, server, encrypted).URL, "t")
	_, otherCA := newCA(t)
	secure.with("sslrootcert="+ca).read(t, exitDone)
	secure.with("sslmode=require").read(t, exitDone)
	secure.with("sslmode=verify-full").read(t, exitFailed).says(secure.Host, "x509", "sslrootcert=FILE")
	secure.with("sslrootcert="+otherCA).read(t, exitFailed).says("x509")
	secure.with("sslrootcert=absent.pem").read(t, exitUsage).says("absent.pem")
}

func TestConnectingToMySQL(t *testing.T) {
	plain := newStoreURL(t, sqltest.MariaDB(t, oneRow).URL, "t")
	plain.tryUsualMistakes(t)
	plain.in("/absent").read(t, exitFailed).says(plain.Host, "absent", "check the database's name")
	plain.with("colour=require").read(t, exitFailed).says("colour", "check the URL's parameters")
	plain.with("tls=true").read(t, exitFailed).says(plain.Host, "tls=false")
	silent, err := net.Listen("tcp", "127.0.0.1:0")
	testserver.Need(t, err)
	defer silent.Close()
	plain.at(silent.Addr().String()).with("timeout=100ms").read(t, exitFailed).says("no answer came", "3306")

	server, ca := underPrivateCA(t, sqltest.MariaDBSpec(), "--ssl-cert=DIR/tls/public.crt", "--ssl-key=DIR/tls/private.key")
	secure := newStoreURL(t, sqltest.MariaDBOn(t, server, oneRow, "SET GLOBAL require_secure_transport = ON").URL, "t")
	secure.with("sslrootcert="+ca).read(t, exitDone)
	secure.with("tls=true").read(t, exitFailed).says(secure.Host, "x509", "sslrootcert=FILE")
	secure.with("tls=false").read(t, exitFailed).says(secure.Host, "tls=true")
	secure.with("tls=preferred&sslrootcert="+ca).read(t, exitUsage).says("can only be true")
}

func TestConnectingToSQLServer(t *testing.T) {
	closed := newStoreURL(t, "sqlserver://sa:"+passwordCore+"@"+closedPort(t), "t")
	closed.read(t, exitFailed).says("SQL Server at "+closed.Host+" as sa", "check that the server runs")
}

func TestConnectingToMongoDB(t *testing.T) {
	db := mongotest.New(t)
	db.Insert("t", `{"n": 7}`)
	const impatient = "directConnection=true&serverSelectionTimeoutMS=3000"
	plain := newStoreURL(t, db.URL, "t").with(impatient)
	closed := closedPort(t)
	plain.at(closed).read(t, exitFailed).says("MongoDB at "+closed, "refused", "check that the server runs")
	plain.with(impatient+"&tls=true").read(t, exitFailed).says(plain.Host, "leave tls=true out")

	dir, ca := newCA(t)
	secure := plain.at(behindTLS(t, dir, plain.Host))
	secure.with("directConnection=true").read(t, exitDone, "--ca-cert", ca)
	secure.with(impatient+"&tls=true").read(t, exitFailed).says(secure.Host, "x509", "--ca-cert")
}

func TestConnectingToCassandra(t *testing.T) {
	k := cassandratest.New(t)
	k.Run("CREATE TABLE t (n int PRIMARY KEY)")
	k.Run("INSERT INTO t (n) VALUES (7)")
	plain := newStoreURL(t, k.URL, "t")
	plain.tryUsualMistakes(t)
	plain.in("/absent").read(t, exitUsage).says(plain.Host, "keyspace absent")
	plain.with("tls=true").read(t, exitFailed).says(plain.Host, "leave tls=true")

	dir, ca := newCA(t)
	secure := plain.at(behindTLS(t, dir, plain.Host))
	secure.read(t, exitDone, "--ca-cert", ca)
	secure.with("tls=true").read(t, exitFailed).says(secure.Host, "x509", "--ca-cert")
	secure.read(t, exitFailed).says(secure.Host, "add tls=true")
}

func TestConnectingToRabbitMQ(t *testing.T) {
	q := rabbittest.New(t, nil)
	q.Publish(`{"n": 7}`)
	plain := newStoreURL(t, q.URL, q.Name)
	plain.tryUsualMistakes(t)
	plain.in("/absent").read(t, exitFailed).says(plain.Host, "check the virtual host")
	plain.over("amqps").read(t, exitFailed).says(plain.Host, "write amqp://")

	dir, ca := newCA(t)
	secure := plain.at(behindTLS(t, dir, plain.Host)).over("amqps")
	secure.read(t, exitDone, "--ca-cert", ca)
	secure.read(t, exitFailed).says(secure.Host, "x509", "--ca-cert")
	secure.over("amqp").read(t, exitFailed).says(secure.Host, "write amqps://")
}

func TestConnectingToElasticsearch(t *testing.T) {
	index := elastictest.Elasticsearch.New(t).Insert(`{"n": 7}`)
	plain := newStoreURL(t, index.URL, index.Name)
	plain.tryUsualMistakes(t)
	plain.over("elasticsearch+https").read(t, exitFailed).says(plain.Host, "write elasticsearch://")

	dir, ca := newCA(t)
	secure := plain.at(behindTLS(t, dir, plain.Host)).over("elasticsearch+https")
	secure.with("ca_cert="+ca).read(t, exitDone)
	secure.read(t, exitFailed).says(secure.Host, "x509", "ca_cert=FILE")
	secure.over("elasticsearch").read(t, exitFailed).says(secure.Host, "write elasticsearch+https://")
}
