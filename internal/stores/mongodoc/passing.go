package mongodoc

import (
	"errors"

	"go.mongodb.org/mongo-driver/v2/mongo"
	"go.mongodb.org/mongo-driver/v2/x/mongo/driver"
	"go.mongodb.org/mongo-driver/v2/x/mongo/driver/topology"

	"github.com/graphferry/graphferry/internal/stores/changefeed"
)

// SnapshotTooOld is the server's code for a read at a time that it has forgotten.
const SnapshotTooOld = 239

// passingCodes are those of a server that is starting, stopping or changing its role, and of a read that has outlived
// what the server kept for it.
var passingCodes = []int{
	6,     // HostUnreachable
	7,     // HostNotFound
	43,    // CursorNotFound
	89,    // NetworkTimeout
	91,    // ShutdownInProgress
	94,    // NotYetInitialized
	133,   // FailedToSatisfyReadPreference
	134,   // ReadConcernMajorityNotAvailableYet
	189,   // PrimarySteppedDown
	211,   // KeyNotFound
	262,   // ExceededTimeLimit
	9001,  // SocketException
	10107, // NotWritablePrimary
	11600, // InterruptedAtShutdown
	11602, // InterruptedDueToReplStateChange
	13435, // NotPrimaryNoSecondaryOk
	13436, // NotPrimaryOrSecondary
	SnapshotTooOld,
}

// markPassing returns the explanation of a driver's error, marked if the cause may pass by itself.
func markPassing(cause, explained error) error {
	labelled, isLabelled := errors.AsType[mongo.LabeledError](cause)
	passes := mongo.IsNetworkError(cause) || mongo.IsTimeout(cause) || HasCode(cause, passingCodes...) ||
		isLabelled && labelled.HasErrorLabel("ResumableChangeStreamError") ||
		errors.As(cause, new(topology.ServerSelectionError)) || errors.As(cause, new(driver.RetryablePoolError))
	if passes {
		return changefeed.Passing(explained)
	}
	return explained
}
