package postgres

import (
	"fmt"

	"github.com/jackc/pglogrepl"

	"github.com/graphferry/graphferry/graph"
)

// position is how far a slot has been read, with what shows whether that still means the same.
type position struct {
	// read is a place between transactions: all that commit before it have been passed on.
	read pglogrepl.LSN
	// copied is the place at which the first copy was taken.
	copied pglogrepl.LSN
	// last is the last transaction with changes since then, if there is one.
	last commit
	// history names the cluster, its timeline and the database.
	history string
	slot    string
	// tables and publication are digests of how those were defined.
	tables, publication string
}

// commit tells a transaction from all others, also from those of a database that was restored and has gone another way.
type commit struct {
	end    pglogrepl.LSN
	micros int64
}

// positionForm starts with its version.
const positionForm = "1 %X %X %X %d %s %s %s %s"

func (p position) String() string {
	return fmt.Sprintf(positionForm, uint64(p.read), uint64(p.copied), uint64(p.last.end), p.last.micros, p.history, p.slot, p.tables, p.publication)
}

func parsePosition(text string) (p position, err error) {
	_, err = fmt.Sscanf(text, positionForm, (*uint64)(&p.read), (*uint64)(&p.copied), (*uint64)(&p.last.end), &p.last.micros,
		&p.history, &p.slot, &p.tables, &p.publication)
	if err != nil {
		return p, lost("it is not one of PostgreSQL's, or is damaged")
	}
	return p, nil
}

func lost(format string, args ...any) error {
	return fmt.Errorf("%w: %s", graph.ErrPositionLost, fmt.Sprintf(format, args...))
}
