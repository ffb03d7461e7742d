package debeziumtest

import (
	"os/exec"
	"slices"
	"testing"

	"github.com/graphferry/graphferry/internal/dev/testserver"
	"github.com/graphferry/graphferry/internal/dev/testserver/kafkatest"
	"github.com/graphferry/graphferry/internal/dev/testserver/sqltest"
)

// Shared returns the broker that tests share, and a worker that writes to it.
func Shared(t testing.TB) (broker, worker *testserver.Server) {
	t.Helper()
	broker = testserver.Shared(t, kafkatest.Spec())
	return broker, testserver.Shared(t, Spec(broker.Address()))
}

// MySQLSpec is sqltest's, with the binary log that Debezium reads.
func MySQLSpec() testserver.Spec {
	spec := sqltest.MySQLSpec()
	withoutLog := spec.Command
	spec.Name += "-binlog"
	spec.Command = func(s *testserver.Server) (*exec.Cmd, error) {
		command, err := withoutLog(s)
		if err != nil {
			return nil, err
		}
		command.Args = slices.DeleteFunc(command.Args, func(argument string) bool { return argument == "--skip-log-bin" })
		command.Args = append(command.Args, "--sync-binlog=0")
		return command, nil
	}
	return spec
}
