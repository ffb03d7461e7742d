package neo4j

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/neo4j/neo4j-go-driver/v5/neo4j"

	"github.com/graphferry/graphferry/internal/neo4j/boltfault"
	"github.com/graphferry/graphferry/pipeline"
)

// ErrUnknownOutcome says that a commit was sent and no answer came. Its batch is never repeated blindly.
var ErrUnknownOutcome = errors.New("it is unknown whether the last transaction was committed; look at the data before you run this again")

const (
	constraintViolated = "Neo.ClientError.Schema.ConstraintValidationFailed"
	lockWaitEnded      = "Neo.ClientError.Transaction.LockClientStopped"
)

// causes holds the server's error codes that a run may get past, besides the transient ones.
var causes = map[pipeline.Cause][]string{
	pipeline.BadRow: {
		constraintViolated,
		"Neo.ClientError.Schema.TokenNameError",
		"Neo.ClientError.Schema.TokenLengthError",
		"Neo.ClientError.Statement.ArgumentError",
		"Neo.ClientError.Statement.ArithmeticError",
		"Neo.ClientError.Statement.ConstraintVerificationFailed",
		boltfault.EntityNotFound,
		"Neo.ClientError.Statement.SemanticError",
		"Neo.ClientError.Statement.SyntaxError", // As date('x') gives. The statement itself has been checked.
		"Neo.ClientError.Statement.TypeError",
		"Neo.ClientError.Procedure.ProcedureCallFailed",
		"Neo.ClientError.Procedure.TypeError",
		"Neo.ClientError.Request.Invalid",
		"Neo.DatabaseError.Statement.ExecutionFailed", // As a value too long for its index gives.
	},
	pipeline.Collision: {"Neo.TransientError.Transaction.DeadlockDetected"},
	pipeline.TooLarge: {
		"Neo.TransientError.General.MemoryPoolOutOfMemoryError",
		"Neo.TransientError.General.OutOfMemoryError",
		"Neo.TransientError.General.TransactionMemoryLimit",
		"Neo.ClientError.General.TransactionOutOfMemoryError",
	},
	pipeline.Transient: {
		"Neo.ClientError.Cluster.NotALeader",
		"Neo.ClientError.Security.AuthorizationExpired",
		"Neo.ClientError.Transaction.Terminated", // As a server that shuts down gives,
		lockWaitEnded,                            // like this.
	},
}

// cures says what to do about the errors that end a run, by the start of their codes.
var cures = map[string]string{
	"Neo.ClientError.Transaction.TransactionTimedOut":       timeoutCure,
	"Neo.ClientError.General.ForbiddenOnReadOnlyDatabase":   readOnlyCure,
	"Neo.ClientError.General.WriteOnReadOnlyAccessDatabase": readOnlyCure,
	"Neo.ClientError.Security.Forbidden":                    "use a user who has the right to do this",
	"Neo.ClientError.Statement.ParameterMissing":            "give the parameter with --param name=value",
}

const timeoutCure = "another transaction may hold a lock that this one needs; otherwise raise --timeout or lower --batch-size"

const readOnlyCure = "the database is read-only here: choose one that takes writes, or in a cluster use a neo4j:// address"

// serverError shows the server's error with its message first.
type serverError struct{ cause *neo4j.Neo4jError }

func (e serverError) Error() string { return e.cause.Msg + " (" + e.cause.Code + ")" }

func (e serverError) Unwrap() error { return e.cause }

// causeOf returns the cause of a *pipeline.Fault, and 0 for any other error.
func causeOf(err error) pipeline.Cause {
	if fault, ok := errors.AsType[*pipeline.Fault](err); ok {
		return fault.Cause
	}
	return 0
}

// classify turns an error from before a commit into a *pipeline.Fault, if the run may get past it.
func classify(ctx context.Context, err error) error {
	if err == nil || causeOf(err) != 0 {
		return err
	}
	if ctx.Err() != nil {
		return ctx.Err()
	}
	refusal, ok := errors.AsType[*neo4j.Neo4jError](err)
	if !ok {
		if boltfault.ConnectionLost(err) {
			return &pipeline.Fault{Cause: pipeline.Transient, Err: fmt.Errorf("lost the connection to Neo4j: %w", err)}
		}
		return err
	}
	code, err := boltfault.Code(refusal), serverError{refusal}
	for cause, codes := range causes {
		if slices.Contains(codes, code) {
			return &pipeline.Fault{Cause: cause, Err: err}
		}
	}
	if refusal.IsRetriableTransient() {
		return &pipeline.Fault{Cause: pipeline.Transient, Err: err}
	}
	for prefix, cure := range cures {
		if strings.HasPrefix(code, prefix) {
			return fmt.Errorf("%w; %s", err, cure)
		}
	}
	return err
}

// classifyCommit is classify for a failed commit. Only a refusal that blames the transaction proves a rollback.
func classifyCommit(ctx context.Context, err error) error {
	code := boltfault.Code(err)
	if strings.HasPrefix(code, "Neo.ClientError.") || slices.Contains(causes[pipeline.Collision], code) || slices.Contains(causes[pipeline.TooLarge], code) {
		return classify(ctx, err)
	}
	return fmt.Errorf("a commit got no clear answer (%s): %w", err.Error(), ErrUnknownOutcome)
}
