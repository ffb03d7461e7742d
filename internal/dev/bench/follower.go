package main

import (
	"bytes"
	"errors"
	"fmt"
	"os/exec"
	"syscall"
	"time"
)

// follower is a graphferry process that follows the shop.
type follower struct {
	*shop
	command *exec.Cmd
	stderr  bytes.Buffer
	exited  chan struct{}
}

// startFollower does not wait for the process to do anything.
func (s *shop) startFollower(job string) (*follower, error) {
	f := &follower{shop: s, command: s.command("sync", job, "--follow"), exited: make(chan struct{})}
	f.command.Stderr = &f.stderr
	if err := f.command.Start(); err != nil {
		return nil, err
	}
	go func() {
		defer close(f.exited)
		_ = f.command.Wait() // Its state says how it ended.
	}()
	return f, nil
}

// following runs measure once a follower has shown that it is up to date, and then verifies the graph.
func (s *shop) following(job string, measure func(*follower) error) (err error) {
	f, err := s.startFollower(job)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, f.stop()) }()
	// The first transaction may be a part of the first copy, and the second is not.
	for range 2 {
		if err := f.awaitOneMore(); err != nil {
			return err
		}
	}
	if err := measure(f); err != nil {
		return err
	}
	return f.await(time.Second, time.Minute, func() error { return s.verifyValues("") })
}

func (f *follower) awaitOneMore() error {
	changes, err := f.commitMixed()
	if err != nil {
		return err
	}
	return f.awaitOrder(newestOrder(changes), true, 20*time.Millisecond)
}

// awaitOrder waits until an order is in the graph, or is not.
func (f *follower) awaitOrder(id int64, isThere bool, interval time.Duration) error {
	return f.await(interval, 10*time.Minute, func() error {
		found, err := f.ordersInGraph([]int64{id})
		if err != nil {
			return err
		}
		return expect(fmt.Sprintf("that order %d is there", id), len(found) == 1, isThere)
	})
}

// await tries a check until it passes.
func (f *follower) await(interval, patience time.Duration, check func() error) error {
	deadline := time.Now().Add(patience)
	for {
		f.peak = max(f.peak, peakMemory(f.command.Process.Pid))
		err := check()
		if err == nil || time.Now().After(deadline) {
			return err
		}
		if err := f.sleep(interval); err != nil {
			return err
		}
	}
}

// sleep fails if the process ends.
func (f *follower) sleep(duration time.Duration) error {
	select {
	case <-time.After(duration):
		return nil
	case <-f.exited:
		return fmt.Errorf("graphferry has ended with %s:\n%s", f.command.ProcessState, &f.stderr)
	}
}

func (f *follower) stop() error {
	err := f.command.Process.Signal(syscall.SIGTERM)
	<-f.exited
	return err
}

func (s *shop) ordersInGraph(ids []int64) (found []any, err error) {
	rows, err := s.arena.db.Query(s.ctx, "UNWIND $ids AS id MATCH (:Order {id: id}) RETURN collect(id) AS found", map[string]any{"ids": ids})
	if err != nil {
		return nil, err
	}
	return rows[0]["found"].([]any), nil
}
