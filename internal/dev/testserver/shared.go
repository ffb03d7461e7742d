package testserver

import (
	"context"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/gofrs/flock"
)

// poolVariable names a folder whose servers outlive a test process, so that packages share them. Removing the folder
// stops them. Without it, each test process starts its own.
const poolVariable = "GRAPHFERRY_TEST_SERVERS"

// errOff is the answer to a test that needs a server or another program, where the pool's name is "none".
var errOff = errors.New("this test needs a server or another program, and " + poolVariable + " is none")

func isOff() bool { return os.Getenv(poolVariable) == "none" }

var own struct {
	sync.Mutex
	servers map[string]*Server
}

// Shared returns the one server of its kind that tests share, and starts it on first use. Tests that use it at the
// same time must keep to databases of their own, or call [Server.Reserve].
func Shared(t testing.TB, spec Spec) *Server {
	t.Helper()
	find := ownServer
	if os.Getenv(poolVariable) != "" && !isOff() {
		find = pooledServer
	}
	s, err := find(spec)
	Need(t, err)
	return s
}

// Private starts a server for one test, which may kill and restart it.
func Private(t testing.TB, spec Spec) *Server {
	t.Helper()
	s, err := Start(t.Context(), spec)
	Need(t, err)
	t.Cleanup(func() {
		if err := s.Stop(); err != nil {
			t.Error(err)
		}
	})
	return s
}

// Need ends the test if err is not nil. A missing prerequisite is a skip, except under CI=true.
func Need(t testing.TB, err error) {
	t.Helper()
	if errors.Is(err, errOff) || errors.Is(err, ErrMissing) && os.Getenv("CI") != "true" {
		t.Skip(err)
	}
	if err != nil {
		t.Fatal(err)
	}
}

// NeedExtra skips a test that needs something too slow to install for every run, except under make test-extra.
func NeedExtra(t testing.TB, what string) {
	t.Helper()
	if os.Getenv("GRAPHFERRY_TEST_EXTRA") == "" {
		t.Skipf("make test-extra runs this test, which needs %s", what)
	}
}

// Reserve waits until no other test, in any process, has reserved the server, and holds it until the test ends.
func (s *Server) Reserve(t testing.TB) {
	t.Helper()
	turn := s.turn(t)
	if err := turn.Lock(); err != nil {
		t.Fatal(err)
	}
}

// ReserveAny reserves the first of some shared servers that is free. Each is started only once those before it are taken.
func ReserveAny(t testing.TB, specs ...Spec) *Server {
	t.Helper()
	var servers []*Server
	var turns []*flock.Flock
	for try := 0; ; try++ {
		if try < len(specs) {
			servers = append(servers, Shared(t, specs[try]))
			turns = append(turns, servers[try].turn(t))
		} else {
			time.Sleep(20 * time.Millisecond)
		}
		for i, turn := range turns {
			isFree, err := turn.TryLock()
			Need(t, err)
			if isFree {
				return servers[i]
			}
		}
	}
}

// turn returns the lock that a test holds while it has the server to itself. The test's end gives it up.
func (s *Server) turn(t testing.TB) *flock.Flock {
	turn := flock.New(filepath.Join(s.Dir, "turn.lock"))
	t.Cleanup(func() { _ = turn.Close() })
	return turn
}

func ownServer(spec Spec) (*Server, error) {
	own.Lock()
	defer own.Unlock()
	s := own.servers[spec.Name]
	if s != nil {
		return s, nil
	}
	s, err := Start(context.Background(), spec)
	if err != nil {
		return nil, err
	}
	if own.servers == nil {
		own.servers = map[string]*Server{}
	}
	own.servers[spec.Name] = s
	return s, nil
}

func pooledServer(spec Spec) (*Server, error) {
	pool := os.Getenv(poolVariable)
	if err := makeOpenFolder(pool); err != nil {
		return nil, err
	}
	dir := filepath.Join(pool, spec.Name)
	lock := flock.New(dir + ".lock")
	if err := lock.Lock(); err != nil {
		return nil, err
	}
	defer lock.Close()

	s := &Server{spec: spec}
	record, err := os.ReadFile(dir + ".json")
	if err == nil && json.Unmarshal(record, s) == nil && s.alive() {
		return s, nil
	}
	if err := os.RemoveAll(dir); err != nil {
		return nil, err
	}
	s, err = startIn(context.Background(), spec, dir)
	if err != nil {
		return nil, err
	}
	record, err = json.Marshal(s)
	if err != nil {
		return nil, err
	}
	return s, os.WriteFile(dir+".json", record, 0o644)
}
