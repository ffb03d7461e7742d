package bolt_test

import (
	"context"
	"errors"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/testfiles"
)

// silentPort takes connections and says nothing. The command's tests cover the servers that answer.
func silentPort(t *testing.T) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = listener.Close() })
	return listener.Addr().String()
}

func TestAWrongConfigIsAUsageErrorWithNoSecret(t *testing.T) {
	at := silentPort(t)
	for _, c := range []struct {
		config bolt.Config
		want   string
	}{
		{bolt.Config{URI: "http://neo4j:hunter2@" + at}, "not a Neo4j address"},
		{bolt.Config{URI: "bolt://neo4j:hunter2/x@" + at}, "not a Neo4j address"},
		{bolt.Config{URI: "bolt://" + at + "/hunter2@" + at}, "%2F"},
		{bolt.Config{URI: "bolt://" + at + "#hunter2@" + at}, "%23"},
		{bolt.Config{URI: "neo4j://" + at + "?hunter2@" + at}, "%3F"},
		{bolt.Config{URI: "neo4j://" + at + "?password=hunter2"}, "NEO4J_PASSWORD"},
		{bolt.Config{URI: "bolt://" + at, CAFile: "ca.pem"}, "bolt+s://"},
		{bolt.Config{URI: "bolt+ssc://" + at, CAFile: "ca.pem"}, "bolt+s://"},
		{bolt.Config{URI: "bolt+s://" + at, CAFile: t.TempDir() + "/absent.pem"}, "absent.pem"},
		{bolt.Config{URI: "bolt+s://" + at, CAFile: testfiles.Write(t, "ca.pem", "text")}, "no PEM certificate"},
	} {
		_, err := bolt.Connect(t.Context(), c.config)
		if !errors.As(err, new(*graph.UsageError)) || !strings.Contains(err.Error(), c.want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%+v: got %v, want a usage error with %q", c.config, err, c.want)
		}
	}
}

func TestTheContextEndsTheWaitForASilentPort(t *testing.T) {
	at := silentPort(t)
	for _, scheme := range []string{"bolt", "neo4j", "bolt+s"} {
		config := bolt.Config{URI: scheme + "://" + at}
		ctx, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
		_, err := bolt.Connect(ctx, config)
		cancel()
		if !errors.Is(err, context.DeadlineExceeded) || !strings.Contains(err.Error(), config.URI+": no answer came") {
			t.Errorf("%s, timed out: got %v", scheme, err)
		}
		ctx, cancel = context.WithCancel(t.Context())
		time.AfterFunc(100*time.Millisecond, cancel)
		if _, err := bolt.Connect(ctx, config); !errors.Is(err, context.Canceled) {
			t.Errorf("%s, cancelled: got %v", scheme, err)
		}
	}
}
