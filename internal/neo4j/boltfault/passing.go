package boltfault

import (
	"context"

	"github.com/graphferry/graphferry/internal/process/fault"
	"github.com/graphferry/graphferry/pipeline"
)

// Forbidden is the code for a privilege that the user lacks.
const Forbidden = "Neo.ClientError.Security.Forbidden"

// MayPass reports whether a read that failed is worth another try.
func MayPass(err error) bool {
	if Code(err) == EntityNotFound {
		return true // It is not found the next time.
	}
	cause := fault.CauseOf(Classify(context.Background(), err))
	return cause != 0 && cause != pipeline.BadRow
}
