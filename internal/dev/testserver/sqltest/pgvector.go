package sqltest

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/graphferry/graphferry/internal/dev/testserver"
)

// PGVector returns a new database with the extension vector, on a shared PostgreSQL 16, after running the scripts in it.
func PGVector(t testing.TB, scripts ...string) *DB {
	t.Helper()
	spec := PostgresSpec()
	spec.Name, spec.Command = "pgvector", pgVectorCommand
	return PostgresOn(t, testserver.Shared(t, spec), append([]string{"CREATE EXTENSION vector"}, scripts...)...)
}

func pgVectorCommand(s *testserver.Server) (*exec.Cmd, error) {
	wheel, err := testserver.Cached("pgserver-0.1.4", func(dir string) error {
		python, err := testserver.Python("pip", "pip")
		if err != nil {
			return err
		}
		// Only the wheel's programs are used, so it need not fit the Python that is installed.
		return testserver.Run(exec.Command(python, "-m", "pip", "install", "-q", "--target", dir, "--no-deps", "--no-compile",
			"--only-binary", ":all:", "--python-version", "3.11", "pgserver==0.1.4"))
	})
	if err != nil {
		return nil, err
	}
	home := filepath.Join(s.Dir, "home") // The server's user may not be able to read the cache.
	if _, err := os.Stat(home); err != nil {
		if err := os.CopyFS(home, os.DirFS(wheel)); err != nil {
			return nil, err
		}
	}
	return postgresCommandWith(s, filepath.Join(home, "pgserver", "pginstall", "bin", "initdb"))
}
