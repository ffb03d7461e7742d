// Package debeziumtest runs a real Kafka Connect with Debezium's connectors for PostgreSQL and MySQL.
package debeziumtest

import (
	"context"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/graphferry/graphferry/internal/dev/testserver"
)

// Version is Debezium's. The connectors bring the Kafka Connect that they were built for.
const Version = "3.7.1.Final"

const workerSettings = `bootstrap.servers=%s
listeners=http://%s
rest.advertised.host.name=127.0.0.1
offset.storage.file.filename=%s
offset.flush.interval.ms=1000
key.converter=org.apache.kafka.connect.json.JsonConverter
value.converter=org.apache.kafka.connect.json.JsonConverter
plugin.discovery=service_load
producer.enable.metrics.push=false
`

// Spec says how to run one Connect worker that writes to a broker, given as host:port.
func Spec(broker string) testserver.Spec {
	_, port, _ := strings.Cut(broker, ":")
	return testserver.Spec{
		Name:    "debezium-" + port,
		Ports:   1,
		Command: func(s *testserver.Server) (*exec.Cmd, error) { return command(s, broker) },
		Ready: func(ctx context.Context, s *testserver.Server) error {
			_, err := call(ctx, s, http.MethodGet, "/health", nil)
			return err
		},
	}
}

func command(s *testserver.Server, broker string) (*exec.Cmd, error) {
	java, err := testserver.Java(17)
	if err != nil {
		return nil, err
	}
	jars, err := testserver.Maven("debezium-"+Version, []string{
		"io.debezium:debezium-connector-postgres:" + Version,
		"io.debezium:debezium-connector-mysql:" + Version,
		"org.slf4j:slf4j-simple:1.7.36",
	})
	if err != nil {
		return nil, err
	}
	file := filepath.Join(s.Dir, "worker.properties")
	settings := fmt.Sprintf(workerSettings, broker, s.Address(), filepath.Join(s.Dir, "offsets"))
	if err := os.WriteFile(file, []byte(settings), 0o644); err != nil {
		return nil, err
	}
	return exec.Command(java, "-Xmx1g", "-XX:+UseSerialGC", "-Djava.io.tmpdir="+s.Dir, "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn",
		"-cp", filepath.Join(jars, "*"), "org.apache.kafka.connect.cli.ConnectStandalone", file), nil
}
