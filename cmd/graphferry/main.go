// Command graphferry moves data into and out of Neo4j from the client side.
package main

import (
	"context"
	"errors"
	"os"
	"os/signal"
	"runtime"
	"syscall"
	"time"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/files/filestore"
)

const (
	exitDone        = 0
	exitFailed      = 1
	exitUsage       = 2
	exitRejected    = 3
	exitInterrupted = 130
)

func main() {
	time.Local = time.UTC // See package bolt for why.
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // A second signal ends the process at once.
	// Streaming keeps the heap so small that the collector would run all the time. These pages, never touched, space
	// its runs out. A memory limit would do that too, but thrash on one large record.
	slack := make([]byte, 32<<20)
	code := execute(ctx, os.Args[1:])
	runtime.KeepAlive(slack)
	os.Exit(code)
}

// exit is an error that chooses the exit code. Its cause, if it has one, is still to be shown.
type exit struct {
	code  int
	cause error
}

func (e *exit) Error() string {
	if e.cause == nil {
		return "finished"
	}
	return e.cause.Error()
}

func (e *exit) Unwrap() error { return e.cause }

func execute(ctx context.Context, args []string) int {
	a := newApp()
	a.log.secrets = secretsOf(args)
	root := a.rootCommand()
	if len(args) > 0 && args[0] == "help" { // Cobra itself quotes an unknown topic.
		for i := range args {
			args[i] = hidden(args[i])
		}
	}
	root.SetArgs(args)
	command, err := root.ExecuteContextC(ctx)
	if err != nil && !a.started {
		err = graph.Usagef("%w\nSee '%s --help'.", err, command.CommandPath())
	}
	chosen, ok := errors.AsType[*exit](err)
	if ok && chosen.cause == nil {
		return chosen.code
	}
	if err != nil {
		a.log.failure(explainFailure(ctx, err))
	}
	return exitCode(ctx, err)
}

func exitCode(ctx context.Context, err error) int {
	chosen, isChosen := errors.AsType[*exit](err)
	switch {
	case err == nil:
		return exitDone
	case ctx.Err() != nil:
		return exitInterrupted
	case isChosen:
		return chosen.code
	case errors.As(err, new(*graph.UsageError)):
		return exitUsage
	}
	return exitFailed
}

func explainFailure(ctx context.Context, err error) string {
	if ctx.Err() != nil && errors.Is(err, context.Canceled) && !errors.Is(err, filestore.ErrLeftUnfinished) {
		return "interrupted"
	}
	return err.Error()
}
