package bolt

import (
	"context"
	"strings"
	"time"

	"github.com/neo4j/neo4j-go-driver/v5/neo4j"

	"github.com/graphferry/graphferry/internal/neo4j/boltfault"
	"github.com/graphferry/graphferry/internal/process/retry"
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
	missed := db.writerMissed.Load()
	if missed != nil && time.Since(*missed) < writerAbsence {
		return ""
	}
	// The answer's bookmark is that of the writer's last transaction.
	_ = waitingForRoom(ctx, func() error {
		asking, cancel := context.WithTimeout(ctx, writerWait+20*db.roundTrip)
		defer cancel()
		summary, err := db.execute(asking, neo4j.AccessModeWrite, "RETURN 1")
		switch {
		case err == nil:
			writer = summary.Server().Address()
		case asking.Err() != nil && ctx.Err() == nil:
			db.writerMissed.Store(new(time.Now()))
		}
		return err
	})
	return writer
}

// waitingForRoom tries again while others fill the server's memory, which says nothing of the connection.
func waitingForRoom(ctx context.Context, attempt func() error) error {
	var crowd retry.Crowd
	for {
		err := attempt()
		if boltfault.Code(err) != boltfault.PoolFull {
			return err
		}
		if err := crowd.Wait(ctx, retry.Default, err); err != nil {
			return err
		}
	}
}
