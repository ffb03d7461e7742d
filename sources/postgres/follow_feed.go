package postgres

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/jackc/pglogrepl"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/changefeed"
	"github.com/graphferry/graphferry/internal/stores/store"
)

// feed follows tables of one database through a replication slot and a publication.
type feed struct {
	dialect  dialect
	location string
	config   changefeed.Config
	server   server
	// job is the default for slot and publication, which are their names.
	job, slot, publication string

	// sources are sorted by name. layouts has their tables and those of their lookups, and relations the parts with rows.
	sources   []*source
	layouts   []*layout
	relations map[uint32]*relation
	// known has the schema and name of each table that was there when the sources were opened.
	known map[[2]string]bool
	// published says that the feed has made the publication.
	published bool

	// All that follows begins anew with each Restart and Resume.
	at position
	// sql asks for what the log leaves out.
	sql, replication *pgconn.PgConn
	// copy is there from Restart until Next, and stream from then on.
	copy    *firstCopy
	stream  *stream
	watcher *watcher
}

// Connect implements changefeed.Table.
func (t *table) Connect(ctx context.Context, tables map[string]changefeed.Table, config changefeed.Config) (changefeed.Feed, error) {
	f := &feed{dialect: t.dialect, location: t.Location, config: withListeners(config), relations: map[uint32]*relation{}, known: map[[2]string]bool{}}
	for _, known := range t.Database {
		f.known[[2]string{known.Schema, known.Name}] = true
	}
	for _, name := range slices.Sorted(maps.Keys(tables)) {
		if err := f.add(name, tables[name].(*table)); err != nil {
			return nil, err
		}
	}
	defer f.disconnect()
	if err := f.connect(ctx); err != nil {
		return nil, err
	}
	if config.Lasting {
		f.job = defaultName(config.Owner, f.server)
	} else {
		f.job = defaultName(rand.Text(), f.server)
	}
	f.slot, f.publication = cmp.Or(f.slot, f.job), cmp.Or(f.publication, f.job)
	if err := f.check(ctx); err != nil {
		return nil, err
	}
	return f, nil
}

func withListeners(config changefeed.Config) changefeed.Config {
	if config.Warn == nil {
		config.Warn = func(string) {}
	}
	if config.Note == nil {
		config.Note = func(string) {}
	}
	if config.Retained == nil {
		config.Retained = func(int64) {}
	}
	return config
}

func (f *feed) add(name string, t *table) error {
	o := t.Options
	differs := func(a, b string) bool { return a != "" && b != "" && a != b }
	switch {
	case t.Location != f.location:
		return graph.Usagef("the source %s reaches its database by another location than the job's other sources; to be followed, they need the same one", name)
	case differs(f.slot, o.Slot) || differs(f.publication, o.Publication):
		return graph.Usagef("the source %s names another slot or publication than the other sources of its database, which all share one", name)
	}
	if err := checkNames(o.Slot, o.Publication); err != nil {
		return err
	}
	f.slot, f.publication = cmp.Or(f.slot, o.Slot), cmp.Or(f.publication, o.Publication)
	s, err := newSource(name, t)
	if err != nil {
		return err
	}
	f.sources = append(f.sources, s)
	for _, r := range f.relationsOf(t.layout) {
		r.sources = append(r.sources, s)
	}
	for _, ref := range s.referrers {
		for _, r := range f.relationsOf(ref.target) {
			r.referrers = append(r.referrers, ref)
		}
	}
	return nil
}

// longestName is how many bytes of a name PostgreSQL keeps.
const longestName = 63

func checkNames(slot, publication string) error {
	if slot != "" && !validSlotName.MatchString(slot) {
		return graph.Usagef("--slot: %q is not a slot's name, which has up to %d lower-case letters, digits and underscores", slot, longestName)
	}
	if len(publication) > longestName {
		return graph.Usagef("--publication: a name has at most %d bytes", longestName)
	}
	return nil
}

// relationsOf returns the relations of a table, and has the feed follow them.
func (f *feed) relationsOf(l *layout) (relations []*relation) {
	if !slices.ContainsFunc(f.layouts, func(other *layout) bool { return other.digest == l.digest }) {
		f.layouts = append(f.layouts, l)
	}
	for _, leaf := range l.leaves() {
		if f.relations[leaf.OID] == nil {
			f.relations[leaf.OID] = &relation{part: leaf}
		}
		relations = append(relations, f.relations[leaf.OID])
	}
	return relations
}

// check lists all that stands in the way at once. The statement that makes a publication is given only for tables
// that are safe to publish.
func (f *feed) check(ctx context.Context) error {
	var ofTables []string
	for _, s := range f.sources {
		for _, problem := range s.problems(f.server) {
			if !slices.Contains(ofTables, problem) {
				ofTables = append(ofTables, problem)
			}
		}
	}
	if f.server.Standby {
		return refusal(f.server.problems())
	}
	if len(ofTables) > 0 {
		f.withdrawUnfit(ctx, f.sql)
		return refusal(append(f.server.problems(), ofTables...))
	}
	ofPublication, err := f.publicationProblems(ctx)
	if err != nil {
		return err
	}
	return refusal(append(f.server.problems(), ofPublication...))
}

// connect ends all that the feed was doing, and opens its plain connection.
func (f *feed) connect(ctx context.Context) (err error) {
	f.disconnect()
	f.sql, err = f.dialect.session(ctx)
	if err != nil {
		return err
	}
	f.server, err = describeServer(ctx, f.sql)
	return err
}

// connectToLog is connect with the replication connection. It returns the log's history and its end.
func (f *feed) connectToLog(ctx context.Context) (history string, end pglogrepl.LSN, err error) {
	if err := f.connect(ctx); err != nil {
		return "", 0, err
	}
	if f.server.Standby {
		return "", 0, changefeed.Passing(errors.New("the PostgreSQL server has become a standby"))
	}
	if err := refusal(f.server.problems()); err != nil {
		return "", 0, err
	}
	if err := f.checkTables(ctx, f.sql); err != nil {
		return "", 0, err
	}
	f.replication, err = f.dialect.replicationSession(ctx, f.server)
	if err != nil {
		return "", 0, err
	}
	system, err := pglogrepl.IdentifySystem(ctx, f.replication)
	return fmt.Sprintf("%s.%d.%d", system.SystemID, system.Timeline, f.server.DatabaseOID), system.XLogPos, explain(err)
}

func (f *feed) disconnect() {
	f.watcher.stop()
	f.stream.stop()
	f.endCopy()
	hangUp(f.replication)
	hangUp(f.sql)
	f.watcher, f.stream, f.replication, f.sql = nil, nil, nil, nil
	for _, s := range f.sources {
		s.forget()
	}
}

// orDisconnect leaves no transaction and no slot in use behind an error.
func (f *feed) orDisconnect(ctx context.Context, err error) error {
	if err == nil {
		return nil
	}
	f.disconnect()
	return cmp.Or(ctx.Err(), err)
}

func (f *feed) Resume(ctx context.Context, positions changefeed.Positions) error {
	return f.orDisconnect(ctx, f.resume(ctx, positions))
}

func (f *feed) resume(ctx context.Context, positions changefeed.Positions) error {
	at, err := f.positionOf(positions)
	if err != nil {
		return err
	}
	history, end, err := f.connectToLog(ctx)
	switch {
	case err != nil:
		return err
	case history != at.history || end < at.read:
		return lost("it is of another server or database, or this one has been restored")
	case at.slot != f.slot:
		return lost("it is of the slot %s, which is no longer read; if nothing else reads it, run: %s", at.slot, dropSlotStatement(at.slot))
	case at.tables != f.tablesDigest():
		return fmt.Errorf("%w since the last run", changefeed.ErrReshaped)
	}
	f.at = at
	if err := f.watch(ctx); err != nil {
		return err
	}
	return f.startStream(ctx)
}

// positionOf returns the position that all the feed's sources share.
func (f *feed) positionOf(positions changefeed.Positions) (position, error) {
	text := positions[f.sources[0].name]
	for _, s := range f.sources {
		if positions[s.name] == "" || positions[s.name] != text {
			return position{}, lost("the source %s has not been followed with the others", s.name)
		}
	}
	return parsePosition(text)
}

func (f *feed) positions() changefeed.Positions {
	text := f.at.String()
	positions := make(changefeed.Positions, len(f.sources))
	for _, s := range f.sources {
		positions[s.name] = text
	}
	return positions
}

func (f *feed) Confirm(_ context.Context, positions changefeed.Positions) error {
	at, err := f.positionOf(positions)
	if err != nil || f.stream == nil || at.copied != f.at.copied {
		return err // With no stream the slot only stays behind, until the next confirmation.
	}
	if err := f.stream.confirm(at.read); err != nil {
		return cmp.Or(f.watcher.err(), err)
	}
	return nil
}

func (f *feed) Close() error {
	f.disconnect()
	if f.config.Lasting || !f.published {
		return nil
	}
	ctx, cancel := context.WithTimeout(context.Background(), store.CloseTimeout)
	defer cancel()
	defer f.disconnect()
	drop := "DROP PUBLICATION IF EXISTS " + quote(f.publication) + ";"
	err := f.connect(ctx)
	if err == nil {
		err = execute(ctx, f.sql, drop)
	}
	if err != nil {
		f.config.Warn(fmt.Sprintf("the publication of this run is still in PostgreSQL: %v. Run: %s", err, drop))
	}
	f.published = false
	return nil
}
