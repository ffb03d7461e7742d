package neo4j

import (
	"context"
	"crypto/rand"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/zeebo/xxh3"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/fingerprint"
	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/pipeline/job"
	"github.com/graphferry/graphferry/sources"
)

// The properties of a job's bookkeeping node, besides its marker.
const (
	// Of a run that is under way or was interrupted:
	stateInput      = "input"       // the digest of what it read
	stateUnsafeStep = "unsafe_step" // its first step that can't be done twice

	// Of the last run:
	stateLastRun   = "last_run"
	stateLastError = "last_error"
	stateRows      = "rows"
	stateRejected  = "rejected"

	// Of the last success:
	stateLastSuccess = "last_success"
	stateJobDigest   = "job_digest" // removed as soon as a later run writes, which voids all of the following
	stateSyncedInput = "synced_input"
	stateAllLanded   = "all_landed" // no row was rejected or skipped
	stateGeneration  = "generation" // names the fingerprint files
	stateTokens      = "tokens"     // the job's labels and types,
	stateCounts      = "counts"     // and how many elements had each
	stateCursor      = "cursor."    // and a source's name
	statePosition    = "position."  // likewise, in its change stream
)

// syncState is what a run may assume from the job's last success, and what it leaves for the next.
// Whenever it is in doubt it assumes nothing, which is slower and still right.
type syncState struct {
	journal *journal
	spec    *job.Job
	// lasting says that the run keeps state at all.
	lasting bool
	// trusted is the last success's state, if the job and the target are still as they were then.
	trusted map[string]any
	cursors map[string]any

	// dir holds the job's fingerprints: those of the old generation, if they can be used, and of the next.
	dir, old, next string
	// oldLinks says that the relationships' fingerprints can be used too.
	oldLinks bool
	// partial says that an interrupted run did part of the writing, so that not all failed rows are known.
	partial bool
	// resetCursors makes the next run read everything.
	resetCursors bool

	// pending is stored before the first write, and final with the success.
	pending, final map[string]any
}

func loadSyncState(ctx context.Context, j *journal, spec *job.Job, options RunOptions) (*syncState, error) {
	s := &syncState{journal: j, spec: spec, lasting: j.on() && !options.OneOff, cursors: map[string]any{}, oldLinks: true}
	if !s.lasting {
		return s, nil
	}
	if options.StateDir != "" {
		s.dir, s.next = filepath.Join(options.StateDir, fmt.Sprintf("%016x", xxh3.HashString(j.db.String()+" "+j.options.Name))), rand.Text()
	}
	if options.Full || j.state[stateJobDigest] != spec.Digest() {
		return s, nil
	}
	stored, _ := j.state[stateCounts].([]any)
	counts, err := countTokens(ctx, j.db, s.storedTokens())
	if err != nil {
		return nil, err
	}
	if !slices.Equal(counts, stored) {
		j.options.Tally.Note("the database has changed since the job's last run, so everything is read and written")
		return s, nil
	}
	s.trusted = maps.Clone(j.state)
	s.old, _ = s.trusted[stateGeneration].(string)
	for name, source := range spec.Sources {
		if cursor := s.trusted[stateCursor+name]; cursor != nil && source.Cursor != "" && !s.deletesNeed(name) {
			if s.cursors[name], err = source.Overlap.Before(cursor); err != nil {
				return nil, fmt.Errorf("%s: %w", source.At, err)
			}
		}
	}
	return s, nil
}

func (s *syncState) storedTokens() (tokens []token) {
	names, _ := s.journal.state[stateTokens].([]any)
	for _, name := range names {
		if text, _ := name.(string); len(text) > 2 {
			tokens = append(tokens, token(text))
		}
	}
	return tokens
}

// deletesNeed reports whether a source must be read in full, because its rows decide what a deleting mapping keeps.
func (s *syncState) deletesNeed(source string) bool {
	var owned []string
	mayBeOwned := func(name job.Name) bool {
		text, static := name.Static()
		return slices.Contains(owned, text) || !static && len(owned) > 0
	}
	for _, n := range s.spec.Nodes {
		if n.Delete == job.DeleteMissing {
			owned = append(owned, n.Label.String())
		}
	}
	for _, r := range s.spec.Relationships {
		if r.Delete == job.DeleteMissing {
			owned = append(owned, r.Type.String())
		}
	}
	creates := func(end job.End) bool { return end.Missing == job.MissingCreate && mayBeOwned(end.Label) }
	return slices.ContainsFunc(s.spec.Nodes, func(n *job.Node) bool {
		return n.Source == source && (mayBeOwned(n.Label) || slices.ContainsFunc(n.ExtraLabels, mayBeOwned))
	}) || slices.ContainsFunc(s.spec.Relationships, func(r *job.Relationship) bool {
		return r.Source == source && (mayBeOwned(r.Type) || creates(r.Start) || creates(r.End))
	})
}

func (s *syncState) hasCursors() bool {
	return slices.ContainsFunc(slices.Collect(maps.Values(s.spec.Sources)), func(source *job.Source) bool { return source.Cursor != "" })
}

// since returns the part of a source that is to be read, or nil for all.
func (s *syncState) since(source string) *sources.Since {
	if s.cursors[source] == nil {
		return nil
	}
	return &sources.Since{Field: s.spec.Sources[source].Cursor, From: s.cursors[source]}
}

// canFollow reports whether every source has a stored position from which to go on.
func (s *syncState) canFollow() bool {
	for name := range s.spec.Sources {
		if s.trusted[statePosition+name] == nil && s.spec.Uses(name) {
			return false
		}
	}
	return s.trusted != nil
}

// beginWriting voids the last success, since a run that fails from here on leaves the target in between.
func (s *syncState) beginWriting(ctx context.Context) error {
	if s.pending == nil {
		return nil
	}
	changes := s.pending
	s.pending, changes[stateJobDigest] = nil, nil
	return s.journal.save(ctx, changes)
}

// dataChanged says that a statement of before wrote, so that the mappings must write everything that they read.
func (s *syncState) dataChanged(deleted bool) {
	s.old = ""
	if deleted && len(s.cursors) > 0 {
		s.resetCursors = true
		s.journal.options.Tally.Warn("before deleted data while only the newer rows were read, so the next run reads them all")
	}
}

// nodesDeleted says that nodes went, and all their relationships with them.
func (s *syncState) nodesDeleted(d *deletion) {
	s.oldLinks = s.oldLinks && !d.cutsLinks
	for _, r := range s.spec.Relationships {
		// A relationship whose row was not read may be among them, and its end may come back.
		s.resetCursors = s.resetCursors || s.cursors[r.Source] != nil
	}
}

// dropFingerprints makes the next run write everything.
func (s *syncState) dropFingerprints() { s.next = "" }

func (s *syncState) path(generation string, step int) string {
	return filepath.Join(s.dir, fmt.Sprintf("%s.%d", generation, step))
}

// filterFor returns the filter for a plan's step, or nil if it gets none.
func (s *syncState) filterFor(p *plan.Job, index int) *changeFilter {
	step := p.Steps[index]
	if s.next == "" || s.partial || !step.Merges() {
		return nil
	}
	old := ""
	sameInput := s.trusted[stateSyncedInput] == p.Digest()
	if s.old != "" && (step.Node != nil || s.oldLinks) && !p.DependsOnCreation(step) && (sameInput || !p.DependsOnOthers(step)) {
		old = s.path(s.old, index)
	}
	failed := func(err error) {
		s.journal.options.Tally.Warn(fmt.Sprintf("the fingerprints can't be stored, so the next run writes everything (choose a folder with --state): %v", err))
		s.next = ""
	}
	if err := os.MkdirAll(s.dir, 0o700); err != nil {
		failed(err)
		return nil
	}
	prints, err := fingerprint.Begin(old, s.path(s.next, index), s.cursors[step.Source] != nil)
	if err != nil {
		failed(err)
		return nil
	}
	return &changeFilter{prints: prints, failed: failed, settled: sameInput && s.trusted[stateAllLanded] == true && s.cursors[step.Source] == nil}
}

// succeed works out the state that a complete copy leaves. The positions are those in the sources' change streams.
func (s *syncState) succeed(ctx context.Context, p *plan.Job, positions map[string]string) error {
	s.final = map[string]any{stateInput: nil, stateUnsafeStep: nil, stateGeneration: nil}
	if !s.lasting {
		return nil
	}
	for name := range s.journal.state {
		if strings.HasPrefix(name, stateCursor) || strings.HasPrefix(name, statePosition) {
			s.final[name] = nil
		}
	}
	for name, source := range s.spec.Sources {
		if source.Cursor != "" && !s.resetCursors {
			s.final[stateCursor+name] = s.trusted[stateCursor+name]
			if cursor := p.Cursor(name); cursor != nil && !s.partial {
				s.final[stateCursor+name] = cursor
			}
		}
	}
	if s.next != "" && !s.partial {
		s.final[stateGeneration] = s.next
	}
	summary := s.journal.options.Tally.Summary()
	s.final[stateAllLanded] = summary.Rejected+summary.Skipped == 0
	if s.final[stateSyncedInput] = p.Digest(); s.trusted == nil {
		delete(s.journal.state, stateTokens) // They may be another job's.
	}
	s.removeOtherGenerations()
	return s.caughtUp(ctx, p, positions)
}

// caughtUp adds to the final state that the target agrees with the sources, and how many elements that makes.
func (s *syncState) caughtUp(ctx context.Context, p *plan.Job, positions map[string]string) error {
	tokens := s.storedTokens()
	for _, step := range p.Steps {
		for name := range step.Tokens {
			tokens = append(tokens, tokenOf(step, name))
		}
		for _, label := range slices.Concat(step.Extras.Sorted(), step.StartLabels.Sorted(), step.EndLabels.Sorted()) {
			tokens = append(tokens, labelToken(label))
		}
	}
	slices.Sort(tokens)
	tokens = slices.Compact(tokens)
	counts, err := countTokens(ctx, s.journal.db, tokens)
	names := []any{}
	for _, t := range tokens {
		names = append(names, string(t))
	}
	maps.Copy(s.final, map[string]any{stateLastSuccess: now(), stateJobDigest: s.spec.Digest(), stateTokens: names, stateCounts: counts})
	for name, position := range positions {
		s.final[statePosition+name] = position
	}
	return err
}

func (s *syncState) removeOtherGenerations() {
	files, _ := os.ReadDir(s.dir) // What can't be tidied only takes room.
	for _, file := range files {
		if s.next == "" || !strings.HasPrefix(file.Name(), s.next+".") {
			_ = os.Remove(filepath.Join(s.dir, file.Name()))
		}
	}
}

// now is the time to store in a job's state.
func now() graph.DateTime { return graph.DateTimeOf(time.Now().UTC().Truncate(time.Millisecond)) }
