package main

import (
	"time"

	"github.com/graphferry/graphferry/internal/dev/testproxy"
)

// distant works through a proxy that adds 20 ms in each direction.
func distant(a *arena) error {
	proxy, err := testproxy.Start(a.server.Address(), testproxy.Options{Delay: 20 * time.Millisecond})
	if err != nil {
		return err
	}
	defer proxy.Close()
	s := a.social
	for _, work := range []struct {
		name, goal string
		near, far  side
	}{
		{"export", "1.2× at most", s.exporting("out.jsonl", "jsonl"), s.exporting("out.jsonl", "jsonl", "--uri", proxy.URI())},
		{"load", "1.15× at most", s.firstRun(), s.firstRun("--uri", proxy.URI())},
	} {
		before := proxy.RoundTrips()
		work.far.name = "graphferry, 20 ms away"
		if err := a.compare(work.name, work.near, work.far); err != nil {
			return err
		}
		c := a.results.take()
		a.results.note("distant server, "+work.name, work.goal, "%s as long (%.1f s against %.1f s), %d round trips",
			c.ratio(), median(c.Theirs), median(c.Ours), (proxy.RoundTrips()-before)/int64(a.rounds))
	}
	return a.smallSync(proxy)
}

// smallSync syncs the README's example again, with nothing changed.
func (a *arena) smallSync(proxy *testproxy.Proxy) error {
	if err := a.wipe(); err != nil {
		return err
	}
	if _, err := a.output("example", "ferries"); err != nil {
		return err
	}
	sync := []string{"sync", "ferries", "--uri", proxy.URI()}
	for range 2 { // The second has the server plan the statements of a run that changes nothing.
		if _, err := a.graphferry(sync...); err != nil {
			return err
		}
	}
	before := proxy.InARow()
	summary, err := a.graphferry(sync...)
	if err != nil {
		return err
	}
	a.results.note("distant server, the example synced again", "20 in a row at most", "%d round trips in a row, in %.1f s", proxy.InARow()-before, summary.Seconds)
	return expect("that all is unchanged", summary.Unchanged > 0 && summary.Committed == 0, true)
}
