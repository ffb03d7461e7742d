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
	if err := a.distantExport(proxy); err != nil {
		return err
	}
	if err := a.distantLoad(proxy); err != nil {
		return err
	}
	return a.smallSync(proxy)
}

const farName = "graphferry, 20 ms away"

// distantExport also goes through a proxy that adds no delay, since a proxy takes a share of the cores.
func (a *arena) distantExport(proxy *testproxy.Proxy) error {
	instant, err := testproxy.Start(a.server.Address(), testproxy.Options{})
	if err != nil {
		return err
	}
	defer instant.Close()
	near := a.social.exporting("out.jsonl", "jsonl")
	proxied := a.social.exporting("out.jsonl", "jsonl", "--uri", instant.URI())
	proxied.name = "graphferry, proxied with no delay"
	far := a.social.exporting("out.jsonl", "jsonl", "--uri", proxy.URI())
	far.name = farName
	before := proxy.RoundTrips()
	if err := a.compare("export", near, proxied, far); err != nil {
		return err
	}
	whole := a.results.take()
	proxyAlone := a.results.take()
	delayAlone := comparison{Ours: proxyAlone.Theirs, Theirs: whole.Theirs}
	a.noteDistance("export", "1.2× at most", whole, proxy.RoundTrips()-before)
	a.results.note("distant server, export, against the same proxy with no delay", "1.2× at most", "%s as long (%.1f s against %.1f s)",
		delayAlone.ratio(), median(delayAlone.Theirs), median(delayAlone.Ours))
	return nil
}

func (a *arena) distantLoad(proxy *testproxy.Proxy) error {
	far := a.social.firstRun("--uri", proxy.URI())
	far.name = farName
	before := proxy.RoundTrips()
	if err := a.compare("load", a.social.firstRun(), far); err != nil {
		return err
	}
	a.noteDistance("load", "1.15× at most", a.results.take(), proxy.RoundTrips()-before)
	return nil
}

// noteDistance takes the round trips of all rounds.
func (a *arena) noteDistance(work, goal string, c comparison, roundTrips int64) {
	a.results.note("distant server, "+work, goal, "%s as long (%.1f s against %.1f s), %d round trips",
		c.ratio(), median(c.Theirs), median(c.Ours), roundTrips/int64(a.rounds))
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
