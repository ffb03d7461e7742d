package bolt

import (
	"context"
	"strings"
	"time"

	"github.com/neo4j/neo4j-go-driver/v5/neo4j"
)

const (
	// writerWait bounds the search for a writer, which the driver keeps up for far longer where there is none.
	writerWait = 3 * time.Second
	// writerAbsence is how long a search in vain spares the next.
	writerAbsence = 10 * time.Second
)

// Routed reports whether the address is a neo4j:// one, so that statements may go to several servers.
func (db *DB) Routed() bool { return strings.HasPrefix(db.address, "neo4j") }

// CatchUp makes later reads see all that anyone has committed until now, whichever member of a cluster serves them.
// It asks the member that takes writes, and returns its address. If none answers soon, it returns nothing, and reads
// see what their member has. [Connect] calls it.
func (db *DB) CatchUp(ctx context.Context) (writer string) {
	if missed := db.writerMissed.Load(); missed != nil && time.Since(*missed) < writerAbsence {
		return ""
	}
	asking, cancel := context.WithTimeout(ctx, writerWait+20*db.roundTrip)
	defer cancel()
	// The answer's bookmark is that of the writer's last transaction.
	summary, err := db.execute(asking, neo4j.AccessModeWrite, "RETURN 1")
	if err == nil {
		return summary.Server().Address()
	}
	if asking.Err() != nil && ctx.Err() == nil {
		db.writerMissed.Store(new(time.Now()))
	}
	return ""
}
