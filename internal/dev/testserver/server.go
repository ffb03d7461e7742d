// Package testserver fetches, starts and stops real servers on loopback, for tests, the demo and the benchmark.
// Each kind of server has a sub-package. Nothing here ever connects to a server that it did not start.
package testserver

import (
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"syscall"
	"time"
)

// Spec says how to run one kind of server.
type Spec struct {
	// Name tells the server from the others that tests share.
	Name string
	// Ports is how many free ports the server needs.
	Ports int
	// Command installs what is missing, prepares s.Dir and returns the command, which stays in the foreground.
	// It is called again, with the same folder and ports, for a restart.
	Command func(s *Server) (*exec.Cmd, error)
	// Ready returns nil once the server can be used.
	Ready func(ctx context.Context, s *Server) error
}

// Server is a running server.
type Server struct {
	Dir   string
	Ports []int
	PID   int

	spec Spec
}

const startTimeout = 5 * time.Minute

// Address returns host and port of the server's first port.
func (s *Server) Address() string { return net.JoinHostPort("127.0.0.1", strconv.Itoa(s.Ports[0])) }

// Start starts a server in a new temporary folder. Both go away with this process, even if it is killed.
func Start(ctx context.Context, spec Spec) (*Server, error) {
	if isOff() {
		return nil, errOff
	}
	dir, err := os.MkdirTemp("", "graphferry-"+spec.Name+"-")
	if err != nil {
		return nil, err
	}
	const removeAfterExit = `while kill -0 "$1" && [ -d "$2" ]; do sleep 1; done; mv "$2" "$2.gone"; sleep 2; rm -rf "$2.gone" "$2"`
	if _, err := detach(exec.Command("sh", "-c", removeAfterExit, "sh", strconv.Itoa(os.Getpid()), dir)); err != nil {
		return nil, err
	}
	return startIn(ctx, spec, dir)
}

func startIn(ctx context.Context, spec Spec, dir string) (*Server, error) {
	if err := makeOpenFolder(dir); err != nil {
		return nil, err
	}
	ports, err := freePorts(spec.Ports)
	if err != nil {
		return nil, err
	}
	s := &Server{Dir: dir, Ports: ports, spec: spec}
	return s, s.launch(ctx)
}

// makeOpenFolder makes a folder that all may read, since some servers run as a user of their own.
func makeOpenFolder(dir string) error {
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return err
	}
	return os.Chmod(dir, 0o755)
}

func freePorts(count int) ([]int, error) {
	var ports []int
	for range count {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			return nil, err
		}
		defer listener.Close() // Held until all are chosen, so that they differ.
		ports = append(ports, listener.Addr().(*net.TCPAddr).Port)
	}
	return ports, nil
}

// launch runs the server's command and waits until it is ready. The server is killed once its folder is gone.
func (s *Server) launch(ctx context.Context) error {
	command, err := s.spec.Command(s)
	if err != nil {
		return err
	}
	logName := filepath.Join(s.Dir, "server.log")
	log, err := os.Create(logName)
	if err != nil {
		return err
	}
	defer log.Close()
	command.Stdout, command.Stderr = log, log
	exited, err := detach(command)
	if err != nil {
		return err
	}
	s.PID = command.Process.Pid
	// The log is what is watched, since a server that is starting may make its folder anew.
	const killWithLog = `while kill -0 "$1"; do [ -e "$2" ] || kill -9 "-$1"; sleep 1; done`
	if _, err := detach(exec.Command("sh", "-c", killWithLog, "sh", strconv.Itoa(s.PID), logName)); err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, startTimeout)
	defer cancel()
	for {
		err = s.spec.Ready(ctx, s)
		if err == nil {
			return nil
		}
		select {
		case <-time.After(250 * time.Millisecond):
			continue
		case <-exited:
		case <-ctx.Done():
			s.Kill()
		}
		output, _ := os.ReadFile(logName)
		return fmt.Errorf("%s did not start: %w\n%s", s.spec.Name, err, output[max(0, len(output)-4000):])
	}
}

// detach starts a command in a process group of its own. The channel closes when it exits.
func detach(command *exec.Cmd) (<-chan struct{}, error) {
	if command.SysProcAttr == nil {
		command.SysProcAttr = &syscall.SysProcAttr{}
	}
	command.SysProcAttr.Setsid = true
	if err := command.Start(); err != nil {
		return nil, err
	}
	exited := make(chan struct{})
	go func() {
		_ = command.Wait() // Servers end by being killed.
		close(exited)
	}()
	return exited, nil
}

// Kill ends the server as a crash would, and keeps its data.
func (s *Server) Kill() {
	if s.PID == 0 {
		return
	}
	_ = syscall.Kill(-s.PID, syscall.SIGKILL) // It may be dead already.
	for deadline := time.Now().Add(10 * time.Second); s.alive() && time.Now().Before(deadline); {
		time.Sleep(20 * time.Millisecond)
	}
	s.PID = 0
}

func (s *Server) alive() bool { return s.PID != 0 && syscall.Kill(s.PID, 0) == nil }

// Restart kills the server and starts it again, with the same data and ports.
func (s *Server) Restart(ctx context.Context) error {
	s.Kill()
	return s.launch(ctx)
}

// Stop kills the server and removes its data.
func (s *Server) Stop() error {
	s.Kill()
	return os.RemoveAll(s.Dir)
}
