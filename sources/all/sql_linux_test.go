package all_test

import (
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/graphferry/graphferry/internal/dev/testserver"
	"github.com/graphferry/graphferry/internal/dev/testserver/sqltest"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/all"
	"github.com/graphferry/graphferry/sources/sourcetest"
)

// A process loses its locks on a file when it closes any descriptor of it, such as one for a look at the first bytes.
func TestSQLiteStaysLockedAgainstWriters(t *testing.T) {
	path := filepath.Join(t.TempDir(), "shop")
	testserver.Need(t, os.Link(sqltest.SQLite(t, sqltest.People).URL, path))
	file, err := os.Open(path)
	testserver.Need(t, err)
	defer file.Close()
	session := &all.Session{}
	defer session.Close()

	first, err := session.Open(t.Context(), path, sources.Options{Table: "people"})
	testserver.Need(t, err)
	defer first.Close()
	second, err := session.Open(t.Context(), path, sources.Options{Table: "people"})
	testserver.Need(t, err)
	sourcetest.ReadAll(t, second)

	const getAnyLock = 36 // F_OFD_GETLK, which sees this process's locks too.
	lock := syscall.Flock_t{Type: syscall.F_WRLCK}
	testserver.Need(t, syscall.FcntlFlock(file.Fd(), getAnyLock, &lock))
	if lock.Type == syscall.F_UNLCK {
		t.Error("another process could write to the file while it is read")
	}
}
