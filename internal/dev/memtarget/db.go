// Package memtarget is a target of the engine in memory, for tests that need no server. It passes the suite in package
// targettest together with Neo4j.
package memtarget

import (
	"context"
	"maps"
	"sync"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/state"
	"github.com/graphferry/graphferry/internal/engine/target"
)

// DB is a database. It is safe for concurrent use.
type DB struct {
	// Statements stand in for Cypher, by its text. A query's is called for each row, and any other with none.
	Statements map[string]func(g *Graph, row map[string]any) error

	mu    sync.Mutex
	graph *Graph
	jobs  map[string]stored
	// holders has the session that has taken each job over, and leased those whose leases last.
	holders map[string]*session
	leased  map[*session]bool
}

// stored is a job's bookkeeping. Nothing in it changes.
type stored struct {
	properties map[string]any
	// marks has each worker's last one, and the progress that was saved.
	marks map[int]state.Mark
}

func (s stored) progress() *state.Progress {
	var marks []state.Mark
	for _, mark := range s.marks {
		marks = append(marks, mark)
	}
	return state.Recover(marks)
}

func newStored(job state.Job, progress *state.Progress) stored {
	s := stored{properties: job.Properties(), marks: map[int]state.Mark{}}
	if progress != nil {
		s.marks[savedMark] = progress.Mark()
	}
	return s
}

// savedMark is the place among the workers' marks of the progress that was saved.
const savedMark = -2

// New returns an empty database.
func New() *DB {
	return &DB{graph: &Graph{}, jobs: map[string]stored{}, holders: map[string]*session{}, leased: map[*session]bool{}}
}

func (*DB) String() string { return "memory" }

// Begin implements target.Target.
func (db *DB) Begin(_ context.Context, options target.Options) (target.Session, error) {
	db.mu.Lock()
	defer db.mu.Unlock()
	s := &session{db: db, options: options, name: options.Name.String()}
	if s.name == "" {
		return s, nil
	}
	for other := range db.leased {
		if other.name == s.name || options.Name.Overlaps(other.name) {
			return nil, target.ErrBusy
		}
	}
	for name, other := range db.jobs {
		if options.Name.Overlaps(name) {
			other.properties = maps.Clone(other.properties)
			delete(other.properties, state.JobDigestProperty)
			delete(other.properties, state.InputProperty)
			db.jobs[name] = other
			delete(db.holders, name)
		}
	}
	var err error
	s.job, err = state.FromProperties(db.jobs[s.name].properties)
	if err != nil {
		return nil, err
	}
	if !options.Restart {
		s.progress = db.jobs[s.name].progress()
	}
	db.jobs[s.name] = newStored(s.job, s.progress)
	db.holders[s.name], db.leased[s] = s, true
	return s, nil
}

// Peek implements target.Target.
func (db *DB) Peek(_ context.Context, name string) (state.Job, error) {
	db.mu.Lock()
	defer db.mu.Unlock()
	return state.FromProperties(db.jobs[name].properties)
}

// Elements returns the nodes and relationships.
func (db *DB) Elements() []graph.Element { return db.snapshot().elements() }

func (db *DB) snapshot() *Graph {
	db.mu.Lock()
	defer db.mu.Unlock()
	return db.graph
}

// ExpireLeases lets other runs take over the jobs of those under way.
func (db *DB) ExpireLeases() {
	db.mu.Lock()
	defer db.mu.Unlock()
	clear(db.leased)
}

// BackUp returns a function that puts the elements and the bookkeeping back as they are now.
func (db *DB) BackUp() (restore func()) {
	db.mu.Lock()
	defer db.mu.Unlock()
	g, jobs := db.graph, maps.Clone(db.jobs)
	return func() {
		db.mu.Lock()
		defer db.mu.Unlock()
		db.graph, db.jobs = g, maps.Clone(jobs)
	}
}

// AddRule adds an index or a constraint, of which only uniqueness is enforced.
func (db *DB) AddRule(rule *graph.SchemaRule) {
	db.mu.Lock()
	defer db.mu.Unlock()
	db.graph = db.graph.clone()
	db.graph.rules = append(db.graph.rules, rule)
}
