package run

import (
	"cmp"
	"context"
	"errors"

	"github.com/graphferry/graphferry/internal/engine/target"
)

// errNoRun ends a session that has run nothing, so that the progress of an interrupted run stays.
var errNoRun = errors.New("nothing was run")

// Unfollow calls remove with a job's changefeed.Config.Owner while no run of it is alive, and has the job forget how
// far it has followed.
func Unfollow(ctx context.Context, to target.Target, options target.Options, remove func(owner string) error) error {
	session, err := to.Begin(ctx, options)
	if err != nil {
		return err
	}
	r := newRecord(session)
	err = remove(ownerOf(to.String(), options.Name))
	if err == nil && r.job.Retained > 0 {
		r.job.Retained, r.job.Synced.Positions = 0, nil
		err = r.save(ctx)
	}
	_ = session.End(ctx, cmp.Or(err, errNoRun), r.job.IfLasting()) // It returns the failure that it is given.
	return err
}
