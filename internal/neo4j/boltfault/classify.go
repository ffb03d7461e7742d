package boltfault

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/neo4j/neo4j-go-driver/v5/neo4j"

	"github.com/graphferry/graphferry/internal/process/fault"
	"github.com/graphferry/graphferry/pipeline"
)

// ErrUnknownOutcome says that a commit was sent and no answer came. Its batch is never repeated blindly.
var ErrUnknownOutcome = errors.New("it is unknown whether the last transaction was committed; look at the data before you run this again")

// The server's codes that callers tell apart.
const (
	ConstraintViolated = "Neo.ClientError.Schema.ConstraintValidationFailed"
	PoolFull           = "Neo.TransientError.General.MemoryPoolOutOfMemoryError"
	LockWaitEnded      = "Neo.ClientError.Transaction.LockClientStopped"
)

// causes holds the server's error codes that a run may get past, besides those that the driver would retry.
var causes = map[pipeline.Cause][]string{
	pipeline.BadRow: {
		ConstraintViolated,
		"Neo.ClientError.Schema.TokenNameError",
		"Neo.ClientError.Schema.TokenLengthError",
		"Neo.ClientError.Statement.ArgumentError",
		"Neo.ClientError.Statement.ArithmeticError",
		"Neo.ClientError.Statement.ConstraintVerificationFailed",
		EntityNotFound,
		"Neo.ClientError.Statement.SemanticError",
		"Neo.ClientError.Statement.SyntaxError", // As date('x') gives. The statement itself has been checked.
		"Neo.ClientError.Statement.TypeError",
		"Neo.ClientError.Procedure.ProcedureCallFailed",
		"Neo.ClientError.Procedure.TypeError",
		"Neo.ClientError.Request.Invalid",
		"Neo.DatabaseError.Statement.ExecutionFailed", // As a value too long for its index gives.
	},
	pipeline.Collision: {"Neo.TransientError.Transaction.DeadlockDetected"},
	pipeline.Crowded: {
		PoolFull,
		"Neo.TransientError.General.OutOfMemoryError",
	},
	pipeline.TooLarge: {
		"Neo.TransientError.General.TransactionMemoryLimit",
		"Neo.ClientError.General.TransactionOutOfMemoryError",
	},
	pipeline.Transient: {
		"Neo.ClientError.Transaction.Terminated", // As a server that shuts down gives,
		LockWaitEnded,                            // like this.
	},
}

// cures says what to do about the errors that end a run, at once or after its retries, by the start of their codes.
var cures = map[string]string{
	"Neo.ClientError.Transaction.TransactionTimedOut":       TimeoutCure,
	"Neo.ClientError.General.ForbiddenOnReadOnlyDatabase":   readOnlyCure,
	"Neo.ClientError.General.WriteOnReadOnlyAccessDatabase": readOnlyCure,
	"Neo.ClientError.Cluster.NotALeader":                    readOnlyCure,
	"Neo.ClientError.Security.TokenExpired":                 "give a fresh token, and for a long run keep it fresh in a --token-file",
	"Neo.ClientError.Statement.ParameterMissing":            "give the parameter with --param name=value",
}

// TimeoutCure says what to do about a transaction that ran out of time.
const TimeoutCure = "another transaction may hold a lock that this one needs; otherwise raise --timeout or lower --batch-size"

const readOnlyCure = "the database is read-only here: choose one that takes writes, or in a cluster use a neo4j:// address"

// Worded returns the server's error with its message first.
func Worded(refusal *neo4j.Neo4jError) error { return serverError{refusal} }

// serverError shows the server's error with its message first.
type serverError struct{ cause *neo4j.Neo4jError }

func (e serverError) Error() string { return e.cause.Msg + " (" + e.cause.Code + ")" }

func (e serverError) Unwrap() error { return e.cause }

// Classify turns an error from before a commit into a *pipeline.Fault, if the run may get past it.
func Classify(ctx context.Context, err error) error {
	if err == nil || fault.CauseOf(err) != 0 {
		return err
	}
	if ctx.Err() != nil {
		return ctx.Err()
	}
	refusal, isRefusal := errors.AsType[*neo4j.Neo4jError](err)
	if isRefusal {
		return classifyRefusal(refusal)
	}
	if ConnectionLost(err) {
		return &pipeline.Fault{Cause: pipeline.Transient, Err: fmt.Errorf("lost the connection to Neo4j: %w", err)}
	}
	return err
}

func classifyRefusal(refusal *neo4j.Neo4jError) error {
	code := Code(refusal)
	err := withCure(refusal)
	for cause, codes := range causes {
		if slices.Contains(codes, code) {
			return &pipeline.Fault{Cause: cause, Err: err}
		}
	}
	if refusal.IsRetriable() {
		return &pipeline.Fault{Cause: pipeline.Transient, Err: err}
	}
	return err
}

func withCure(refusal *neo4j.Neo4jError) error {
	err := Worded(refusal)
	if refusal.Code == Forbidden {
		return fmt.Errorf("%w; %s", err, privilegeCure(refusal.Msg))
	}
	for prefix, cure := range cures {
		if strings.HasPrefix(refusal.Code, prefix) {
			return fmt.Errorf("%w; %s", err, cure)
		}
	}
	return err
}

// inDoubt holds the transient errors that can come after a commit has reached the log, or other members.
var inDoubt = []string{"Neo.TransientError.General.DatabaseUnavailable", "Neo.TransientError.Cluster.ReplicationFailure"}

// ClassifyCommit is [Classify] for a failed commit. A client error or a transient one means a rollback, unless it
// says that the database itself was failing.
func ClassifyCommit(ctx context.Context, err error) error {
	code := Code(err)
	refused := strings.HasPrefix(code, "Neo.ClientError.") || strings.HasPrefix(code, "Neo.TransientError.")
	if refused && !slices.Contains(inDoubt, code) {
		return Classify(ctx, err)
	}
	return fmt.Errorf("a commit got no clear answer (%s): %w", err.Error(), ErrUnknownOutcome)
}

// Repeatable makes an unknown outcome a transient fault, for a transaction that is safe to repeat.
func Repeatable(err error) error {
	if errors.Is(err, ErrUnknownOutcome) {
		return &pipeline.Fault{Cause: pipeline.Transient, Err: err}
	}
	return err
}
