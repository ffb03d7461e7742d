// Package cassandratest runs a real Cassandra.
package cassandratest

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/gocql/gocql"

	"github.com/graphferry/graphferry/internal/dev/testserver"
)

// The login of the server's first user.
const (
	User     = "cassandra"
	Password = "cassandra"
)

const version = "5.0.9"

const settings = `cluster_name: test
num_tokens: 1
partitioner: org.apache.cassandra.dht.Murmur3Partitioner
endpoint_snitch: SimpleSnitch
authenticator: PasswordAuthenticator
commitlog_sync: periodic
commitlog_sync_period: 10000ms
auto_snapshot: false
listen_address: 127.0.0.1
rpc_address: 127.0.0.1
native_transport_port: %d
storage_port: %d
read_request_timeout: 60000ms
range_request_timeout: 60000ms
write_request_timeout: 60000ms
request_timeout: 60000ms
seed_provider:
  - class_name: org.apache.cassandra.locator.SimpleSeedProvider
    parameters: [{seeds: "127.0.0.1:%[2]d"}]
`

const logging = `<configuration><appender name="out" class="ch.qos.logback.core.ConsoleAppender">
<encoder><pattern>%level %msg%n</pattern></encoder></appender><root level="WARN"><appender-ref ref="out"/></root></configuration>`

// Spec says how to run the server.
func Spec() testserver.Spec {
	return testserver.Spec{
		Name: "cassandra", Ports: 2, Command: command,
		Ready: func(_ context.Context, s *testserver.Server) error {
			session, err := connect(s, "")
			if err == nil {
				session.Close()
			}
			return err
		},
	}
}

func command(s *testserver.Server) (*exec.Cmd, error) {
	java, err := testserver.Java(17)
	if err != nil {
		return nil, err
	}
	jars, err := testserver.Maven("cassandra-"+version, []string{"org.apache.cassandra:cassandra-all:" + version})
	if err != nil {
		return nil, err
	}
	agent, _ := filepath.Glob(filepath.Join(jars, "jamm-*.jar"))
	if len(agent) == 0 {
		return nil, errors.New("there is no jamm among Cassandra's jars")
	}
	config, logConfig := filepath.Join(s.Dir, "cassandra.yaml"), filepath.Join(s.Dir, "logback.xml")
	args := []string{
		"-Xmx700m", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-javaagent:" + agent[0], "-Djava.net.preferIPv4Stack=true",
		"-Dcassandra.config=file://" + config, "-Dlogback.configurationFile=" + logConfig, "-Dcassandra.storagedir=" + s.Dir,
		"-Dcassandra-foreground=yes", "-Dcassandra.skip_wait_for_gossip_to_settle=0", "-Dcassandra.ring_delay_ms=0",
		"-Dcassandra.superuser_setup_delay_ms=0", "-Dcassandra.auth_bcrypt_gensalt_log2_rounds=4",
		"-Dcassandra.unsafesystem=true", "-Dcassandra.test.flush_local_schema_changes=false",
	}
	for opened := range strings.FieldsSeq("jdk.internal.misc jdk.internal.ref sun.nio.ch java.io java.nio java.lang java.lang.reflect java.net java.util java.util.concurrent java.util.concurrent.atomic") {
		args = append(args, "--add-opens=java.base/"+opened+"=ALL-UNNAMED")
	}
	command := exec.Command(java, append(args, "-cp", filepath.Join(jars, "*"), "org.apache.cassandra.service.CassandraDaemon")...)
	command.Dir = s.Dir
	if err := os.WriteFile(config, fmt.Appendf(nil, settings, s.Ports[0], s.Ports[1]), 0o644); err != nil {
		return nil, err
	}
	return command, os.WriteFile(logConfig, []byte(logging), 0o644)
}

func connect(s *testserver.Server, keyspace string) (*gocql.Session, error) {
	cluster := gocql.NewCluster(s.Address())
	cluster.Authenticator = gocql.PasswordAuthenticator{Username: User, Password: Password}
	cluster.Keyspace, cluster.ProtoVersion, cluster.Timeout, cluster.DisableInitialHostLookup = keyspace, 4, time.Minute, true
	cluster.Logger = log.New(io.Discard, "", 0)
	return cluster.CreateSession()
}

// Keyspace is an empty keyspace of one test's own, on the shared server.
type Keyspace struct {
	*gocql.Session
	Name   string
	Server *testserver.Server
	// URL is the keyspace's location, with the login.
	URL string

	t testing.TB
}

// New returns a keyspace that lasts as long as the server.
func New(t testing.TB) *Keyspace {
	t.Helper()
	s := testserver.Shared(t, Spec())
	name := "test" + strings.ToLower(rand.Text()[:10])
	k := &Keyspace{Name: name, Server: s, URL: "cassandra://" + User + ":" + Password + "@" + s.Address() + "/" + name, t: t}
	k.use("")
	k.Run("CREATE KEYSPACE " + name + " WITH replication = {'class': 'SimpleStrategy', 'replication_factor': 1}")
	k.use(name)
	return k
}

func (k *Keyspace) use(keyspace string) {
	k.t.Helper()
	session, err := connect(k.Server, keyspace)
	if err != nil {
		k.t.Fatal(err)
	}
	k.t.Cleanup(session.Close)
	k.Session = session
}

// Run runs statements that must succeed.
func (k *Keyspace) Run(statements ...string) {
	k.t.Helper()
	for _, statement := range statements {
		if err := k.Query(statement).Exec(); err != nil {
			k.t.Fatalf("%.200s: %v", statement, err)
		}
	}
}
