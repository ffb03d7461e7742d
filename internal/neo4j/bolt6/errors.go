package bolt6

import (
	"errors"
	"fmt"

	v5 "github.com/neo4j/neo4j-go-driver/v5/neo4j"
	db5 "github.com/neo4j/neo4j-go-driver/v5/neo4j/db"
	v6 "github.com/neo4j/neo4j-go-driver/v6/neo4j"
)

// oldError returns an error as version 5 would have given it.
func oldError(err error) error {
	switch e := err.(type) { //nolint:errorlint // The driver's own tests, such as IsNeo4jError, don't unwrap either.
	case nil:
		return nil
	case *v6.Neo4jError:
		return oldRefusal(e)
	case *v6.ConnectivityError:
		return &v5.ConnectivityError{Inner: oldError(e.Inner)}
	case *v6.UsageError:
		return &v5.UsageError{Message: e.Message}
	case *v6.TransactionExecutionLimit:
		return &v5.TransactionExecutionLimit{Cause: e.Cause, Errors: convertAll(e.Errors, oldError)}
	case *workError:
		return e.own
	}
	refusal, ok := errors.AsType[*v6.Neo4jError](err)
	if ok {
		return &wrappedError{err.Error(), oldRefusal(refusal)}
	}
	lost, ok := errors.AsType[*v6.ConnectivityError](err)
	if ok {
		return &wrappedError{err.Error(), oldError(lost)}
	}
	return err
}

// oldCommitError keeps a commit of unknown outcome from passing version 5's IsRetryable, which takes any bare
// ConnectivityError that it did not make itself.
func oldCommitError(err error) error {
	if v6.IsConnectivityError(err) && !v6.IsRetryable(err) {
		return fmt.Errorf("%w", oldError(err))
	}
	return oldError(err)
}

func oldRefusal(e *v6.Neo4jError) *v5.Neo4jError {
	if e == nil {
		return nil
	}
	refusal := &v5.Neo4jError{
		Code: e.Code, Msg: e.Msg, GqlStatus: e.GqlStatus, GqlStatusDescription: e.GqlStatusDescription,
		GqlClassification: db5.ErrorClassification(e.GqlClassification), GqlRawClassification: e.GqlRawClassification,
		GqlDiagnosticRecord: e.GqlDiagnosticRecord, GqlCause: oldRefusal(e.GqlCause),
	}
	if e.IsRetriable() {
		refusal.MarkRetriable()
	}
	return refusal
}

// wrappedError has the words of one error and the cause of another.
type wrappedError struct {
	text  string
	cause error
}

func (e *wrappedError) Error() string { return e.text }

func (e *wrappedError) Unwrap() error { return e.cause }

// workError is the error of a transaction function, with a cause by which version 6 can tell whether to try again.
type workError struct {
	own   error
	cause *v6.Neo4jError
}

func (e *workError) Error() string { return e.own.Error() }

func (e *workError) Unwrap() error { return e.cause }

// newError is the inverse of oldError, for what a transaction function returns.
func newError(err error) error {
	if !v5.IsRetryable(err) {
		return err
	}
	cause := &v6.Neo4jError{}
	cause.MarkRetriable()
	return &workError{err, cause}
}
