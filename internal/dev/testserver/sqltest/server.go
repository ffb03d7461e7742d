package sqltest

import (
	"context"
	"database/sql"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"

	"github.com/graphferry/graphferry/internal/dev/testserver"
)

// Password is the password of the user ferry on every server. Tests look for it in output.
const Password = "s3cret-pw"

// PostgresSpec says how to run PostgreSQL. Its time zone is not UTC, so that a reader which depends on that fails.
// It has no autovacuum, whose launcher can outlive a server that is killed. Its tables can be followed.
func PostgresSpec() testserver.Spec {
	return testserver.Spec{Name: "postgres", Ports: 1, Command: postgresCommand, Ready: func(ctx context.Context, s *testserver.Server) error {
		return ping(ctx, "pgx", PostgresURL(s, "postgres"))
	}}
}

// PostgresURL returns the location of a database on a server made from [PostgresSpec].
func PostgresURL(s *testserver.Server, database string) string {
	return "postgres://ferry:" + Password + "@" + s.Address() + "/" + database + "?sslmode=disable"
}

func postgresCommand(s *testserver.Server) (*exec.Cmd, error) {
	initdb, err := testserver.Program("/usr/lib/postgresql/*/bin/initdb", "postgresql")
	if err != nil {
		return nil, err
	}
	return postgresCommandWith(s, initdb)
}

func postgresCommandWith(s *testserver.Server, initdb string) (*exec.Cmd, error) {
	data, passwordFile := filepath.Join(s.Dir, "data"), filepath.Join(s.Dir, "password")
	if err := os.WriteFile(passwordFile, []byte(Password), 0o644); err != nil {
		return nil, err
	}
	if err := initialize(s, data, exec.Command(initdb, "--pgdata", data, "--username", "ferry", "--pwfile", passwordFile,
		"--auth", "md5", "--encoding", "UTF8", "--locale", "C", "--no-sync")); err != nil {
		return nil, err
	}
	command := exec.Command(filepath.Join(filepath.Dir(initdb), "postgres"), "-D", data, "-h", "127.0.0.1",
		"-p", strconv.Itoa(s.Ports[0]), "-k", "", "-c", "fsync=off", "-c", "autovacuum=off", "-c", "shared_buffers=32MB",
		"-c", "dynamic_shared_memory_type=mmap", "-c", "timezone=Asia/Kathmandu",
		"-c", "wal_level=logical", "-c", "max_replication_slots=64", "-c", "max_wal_senders=64")
	return command, testserver.Unprivileged(command, s.Dir)
}

// MariaDBSpec says how to run MariaDB. Its time zone is not UTC either.
func MariaDBSpec() testserver.Spec {
	return testserver.Spec{Name: "mariadb", Ports: 1, Command: mariaDBCommand, Ready: func(ctx context.Context, s *testserver.Server) error {
		return ping(ctx, "mysql", mariaDBSource(s, ""))
	}}
}

func mariaDBSource(s *testserver.Server, database string) string {
	return "ferry:" + Password + "@tcp(" + s.Address() + ")/" + database + "?multiStatements=true"
}

func mariaDBCommand(s *testserver.Server) (*exec.Cmd, error) {
	server, err := testserver.Program("/usr/sbin/mariadbd", "mariadb-server")
	if err != nil {
		return nil, err
	}
	install, err := testserver.Program("mariadb-install-db", "mariadb-server")
	if err != nil {
		return nil, err
	}
	data, initFile := filepath.Join(s.Dir, "data"), filepath.Join(s.Dir, "init.sql")
	grant := "GRANT ALL ON *.* TO ferry@'127.0.0.1' IDENTIFIED BY '" + Password + "' WITH GRANT OPTION;\n"
	if err := os.WriteFile(initFile, []byte(grant), 0o644); err != nil {
		return nil, err
	}
	common := []string{"--no-defaults", "--datadir=" + data, "--tmpdir=" + s.Dir, "--innodb-log-file-size=16M", "--innodb-buffer-pool-size=64M", "--skip-name-resolve"}
	if err := initialize(s, data, exec.Command(install, append(common, "--skip-test-db")...)); err != nil {
		return nil, err
	}
	command := exec.Command(server, append(common, "--bind-address=127.0.0.1", "--port="+strconv.Itoa(s.Ports[0]),
		"--socket=server.sock", "--init-file="+initFile, "--innodb-flush-log-at-trx-commit=0", "--debug-no-sync",
		"--character-set-server=utf8mb4", "--default-time-zone=+05:45")...)
	return command, testserver.Unprivileged(command, s.Dir)
}

// initialize runs the command that makes the data folder, unless this is a restart.
func initialize(s *testserver.Server, data string, command *exec.Cmd) error {
	_, err := os.Stat(data)
	if err == nil {
		return nil
	}
	if err := testserver.Unprivileged(command, s.Dir); err != nil {
		return err
	}
	return testserver.Run(command)
}

func ping(ctx context.Context, driver, source string) error {
	db, err := sql.Open(driver, source)
	if err != nil {
		return err
	}
	defer db.Close()
	return db.PingContext(ctx)
}
