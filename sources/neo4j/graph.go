package neo4j

import (
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/neo4j/boltfault"
	"github.com/graphferry/graphferry/internal/neo4j/neo4jschema"
	"github.com/graphferry/graphferry/internal/syntax/cypher"
)

// GraphOptions choose a part of a database. The zero value reads all of it.
type GraphOptions struct {
	// Query selects the nodes, relationships and paths that it returns, at any depth, and the ends of those
	// relationships. It must not write.
	Query  string
	Params map[string]any
	// Induced adds to a Query's result all the relationships among its nodes.
	Induced bool
	// Labels selects the nodes that have any of them, and the relationships among those nodes.
	Labels []string
	// RelationshipTypes selects the relationships of these types, and without Labels also their ends.
	RelationshipTypes []string
	// SchemaOnly leaves out nodes and relationships.
	SchemaOnly bool
	// Dispensable names properties, as name or Label.name, that are null where the driver can't carry their value.
	// For any other that is an error.
	Dispensable []string

	// Warn hears of what is left out, and that the database changed while it was read.
	Warn func(message string)
	// OnRetry hears of each failure that is tried again. It may be called from several goroutines at once.
	OnRetry func()
}

// Selects reports whether the options choose less than the whole graph.
func (o GraphOptions) Selects() bool {
	return o.Query != "" || o.Induced || len(o.Labels)+len(o.RelationshipTypes) > 0
}

func (o GraphOptions) check() error {
	switch {
	case o.Query != "" && len(o.Labels)+len(o.RelationshipTypes) > 0:
		return graph.Usagef("--query can't be combined with --labels or --rel-types: put the labels and types into the query")
	case o.Query == "" && (o.Induced || len(o.Params) > 0):
		return graph.Usagef("--induced and --param need a --query")
	}
	for _, name := range slices.Concat(o.Labels, o.RelationshipTypes) {
		if err := cypher.CheckName(name); err != nil {
			return graph.Usagef("--labels and --rel-types: %w", err)
		}
	}
	return nil
}

// OpenGraph reads a database as elements, on several connections, and leaves out graphferry's own bookkeeping.
// All nodes come before the first relationship, and the order is the same each time while the database is unchanged.
// A selection has the indexes and constraints of the labels and types in it.
//
// The reader is a [graph.Meter]. Beyond its buffers it holds a bit for each node id. A live database is no snapshot:
// the reader warns if it changed, and never returns a relationship without its ends, or with a node that only had the
// id of one. For that it keeps a transaction open, which locks nothing.
func OpenGraph(ctx context.Context, db *bolt.DB, o GraphOptions) (graph.ElementReader, error) {
	if err := o.check(); err != nil {
		return nil, err
	}
	r := &graphReader{options: o, server: &graphServer{db: db, source: origin{db.String(), o.Dispensable}, onRetry: o.OnRetry}, tokens: map[token]bool{}}
	group, opening := errgroup.WithContext(ctx)
	group.Go(func() error { return r.readRules(opening) })
	group.Go(func() error { return r.prepare(opening) })
	if o.Query == "" && !o.SchemaOnly {
		r.server.connectAhead(opening, group)
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	if !o.Selects() {
		r.warnOfOmissions()
	}
	ctx, r.cancel = context.WithCancel(context.WithoutCancel(ctx))
	r.pull, r.stop = iter.Pull(func(yield func([]graph.Element) bool) {
		r.end = r.read(ctx, func(elements []graph.Element) error {
			if !yield(elements) {
				return errors.New("the reader is closed")
			}
			return nil
		})
	})
	return r, nil
}

// token is a label or a relationship type.
type token struct {
	name   string
	isType bool
}

// emitter passes elements on to the reader's caller.
type emitter func([]graph.Element) error

type graphReader struct {
	options   GraphOptions
	server    *graphServer
	rules     []*graph.SchemaRule
	omissions []neo4jschema.Omission

	nodes    idSet          // those that have been passed on
	tokens   map[token]bool // those that a selection has met
	endless  int64          // relationships that were left out for a missing end
	done     atomic.Int64
	expected int64

	pull    func() ([]graph.Element, bool)
	stop    func()
	cancel  context.CancelFunc
	pending []graph.Element
	end     error
}

// readRules reads the indexes and constraints. A user who may not list them still gets the data.
func (r *graphReader) readRules(ctx context.Context) error {
	const cure = "have an administrator run GRANT SHOW INDEX and GRANT SHOW CONSTRAINT ON DATABASE name TO role"
	err := r.server.retrying(ctx, func() error {
		listing, err := neo4jschema.List(ctx, r.server.db)
		r.rules, r.omissions = listing.Rules, listing.Omissions
		return err
	})
	switch {
	case boltfault.Code(err) != boltfault.Forbidden:
		return err
	case r.options.SchemaOnly:
		return fmt.Errorf("%w; %s", err, cure)
	}
	r.omissions = []neo4jschema.Omission{{Warning: "the indexes and constraints are left out, because this user may not list them; " + cure}}
	return nil
}

// prepare checks the query, or else learns how much there is to read.
func (r *graphReader) prepare(ctx context.Context) error {
	if r.options.Query != "" {
		return r.checkQuery(ctx)
	}
	const count = "CALL { MATCH (n) RETURN count(n) AS nodes } CALL { MATCH ()-[r]->() RETURN count(r) AS links } RETURN nodes + links"
	return r.server.retrying(ctx, func() error {
		return r.server.stream(ctx, count, nil, func(values []any) error {
			if !r.options.Selects() {
				r.expected, _ = values[0].(int64)
			}
			return nil
		})
	})
}

func (r *graphReader) Next(ctx context.Context) (graph.Element, error) {
	for len(r.pending) == 0 {
		release := context.AfterFunc(ctx, r.cancel)
		elements, more := r.pull()
		release()
		switch {
		case ctx.Err() != nil:
			r.stop()
			r.end = ctx.Err()
			return nil, r.end
		case !more && r.end == nil:
			return nil, io.EOF
		case !more:
			return nil, r.failure()
		}
		r.pending = elements
		r.done.Add(int64(len(elements)))
	}
	next := r.pending[0]
	r.pending = r.pending[1:]
	return next, nil
}

// failure words the error that ended the stream. A lost connection's io.EOF must not pass for the stream's end.
func (r *graphReader) failure() error {
	if errors.Is(r.end, io.EOF) {
		return fmt.Errorf("reading %s: the connection was lost: %w", r.server.db, io.ErrUnexpectedEOF)
	}
	return fmt.Errorf("reading %s: %w", r.server.db, r.end)
}

func (r *graphReader) Progress() (done, total int64) { return r.done.Load(), r.expected }

// NodesComeFirst promises that both ends of each relationship have come before it, and that no node comes twice.
func (*graphReader) NodesComeFirst() {}

func (r *graphReader) Close() error {
	r.cancel()
	r.stop()
	r.pending = nil
	return nil
}

func (r *graphReader) read(ctx context.Context, emit emitter) error {
	if r.options.Selects() {
		return r.readSelection(ctx, emit)
	}
	err := r.emitRules(emit, func(token) bool { return true })
	if err != nil || r.options.SchemaOnly {
		return err
	}
	return r.readData(ctx, emit)
}

func (r *graphReader) readSelection(ctx context.Context, emit emitter) error {
	err := r.readData(ctx, func(elements []graph.Element) error {
		for _, element := range elements {
			node, isNode := element.(*graph.Node)
			if isNode {
				for _, label := range node.Labels {
					r.tokens[token{label, false}] = true
				}
			} else {
				r.tokens[token{element.(*graph.Relationship).Type, true}] = true
			}
		}
		if r.options.SchemaOnly {
			return nil
		}
		return emit(elements)
	})
	if err != nil {
		return err
	}
	for _, label := range r.options.Labels {
		r.expect(token{label, false}, "no node has the label %s")
	}
	for _, name := range r.options.RelationshipTypes {
		r.expect(token{name, true}, "no relationship of the type %s was selected")
	}
	r.warnOfOmissions()
	return r.emitRules(emit, func(t token) bool { return r.tokens[t] })
}

// expect warns of a name that selected nothing, which is usually a slip. Its rules go along all the same.
func (r *graphReader) expect(t token, warning string) {
	if !r.tokens[t] {
		r.warnf(warning, cypher.ReadableName(t.name))
	}
	r.tokens[t] = true
}

func (r *graphReader) emitRules(emit emitter, wanted func(token) bool) error {
	var elements []graph.Element
	for _, rule := range r.rules {
		if slices.ContainsFunc(rule.Tokens, func(name string) bool { return wanted(token{name, rule.OnRelationships}) }) {
			elements = append(elements, rule)
		}
	}
	return emit(elements)
}

func (r *graphReader) readData(ctx context.Context, emit emitter) error {
	var guard *endGuard
	var guarding sync.WaitGroup
	guarding.Go(func() { guard = r.guardEnds(ctx, emit) })
	if r.server.db.Routed() {
		guarding.Wait() // It also has the reads catch up with the leader.
	}
	read, err := r.chooseRead(ctx)
	guarding.Wait()
	defer guard.close()
	if err != nil {
		return err
	}
	in := &intake{reader: r, guard: guard}
	if err := read(ctx, in); err != nil {
		return err
	}
	if err := in.flush(ctx); err != nil {
		return err
	}
	if r.server.changed() {
		r.warnf("%s changed while it was read, so the result is no snapshot: it may lack some changes and hold others", r.server.db)
	}
	if r.endless > 0 {
		r.warnf("relationships are left out because an end was created or deleted meanwhile, or is a %s node (%d in all)", cypher.BookkeepingLabel, r.endless)
	}
	if guard.doubted > 0 {
		r.warnf("relationships are left out because an end changed meanwhile, and may be another node under the same id (%d in all): "+
			"no transaction could be kept open on the server that takes writes; read again, in a cluster through a neo4j:// address", guard.doubted)
	}
	return nil
}

// chooseRead returns the function that reads the elements. It reads none itself, so it needs no guard.
func (r *graphReader) chooseRead(ctx context.Context) (func(context.Context, *intake) error, error) {
	if r.options.Query != "" {
		return r.readQuery, nil
	}
	f := filter{r.options.Labels, r.options.RelationshipTypes}
	ids, err := r.server.survey(ctx, f)
	return func(ctx context.Context, in *intake) error {
		return r.server.scan(ctx, ids, []*scanStep{nodeStep(f), relationshipStep(f)}, func(b batch) error { return in.pass(ctx, b) })
	}, err
}

// admit returns the nodes of a batch that are new and no bookkeeping, and the relationships whose ends were admitted.
func (r *graphReader) admit(b batch) (admitted batch, endless int64) {
	admitted = b.keep(func(i int) bool {
		ids := b.ids[i]
		node, isNode := b.elements[i].(*graph.Node)
		if isNode {
			return !slices.Contains(node.Labels, cypher.BookkeepingLabel) && r.nodes.add(ids[0])
		}
		hasEnds := r.nodes.has(ids[0]) && r.nodes.has(ids[1])
		if !hasEnds {
			endless++
		}
		return hasEnds
	})
	return admitted, endless
}

func (r *graphReader) warnf(format string, args ...any) {
	if r.options.Warn != nil {
		r.options.Warn(fmt.Sprintf(format, args...))
	}
}
