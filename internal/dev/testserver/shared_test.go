package testserver

import (
	"context"
	"os/exec"
	"testing"
)

func TestASpareServerStartsOnlyWhileTheFirstIsTaken(t *testing.T) {
	t.Setenv(poolVariable, t.TempDir())
	started := map[string]int{}
	spec := func(name string) Spec {
		command := func(*Server) (*exec.Cmd, error) {
			started[name]++
			return exec.Command("sleep", "600"), nil
		}
		return Spec{Name: name, Command: command, Ready: func(context.Context, *Server) error { return nil }}
	}
	reserve := func(t *testing.T) string { return ReserveAny(t, spec("first"), spec("spare")).spec.Name }
	for range 2 {
		t.Run("alone", func(t *testing.T) {
			got := reserve(t)
			if got != "first" || started["spare"] > 0 {
				t.Errorf("got the %s server, and started %v", got, started)
			}
		})
	}
	first, second := reserve(t), reserve(t)
	if first != "first" || second != "spare" || started["first"] != 1 {
		t.Errorf("got the %s and the %s server, and started %v", first, second, started)
	}
}
