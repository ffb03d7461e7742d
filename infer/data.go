package infer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/infer/internal/valueset"
	"github.com/graphferry/graphferry/internal/address/redact"
	"github.com/graphferry/graphferry/pipeline/job"
	"github.com/graphferry/graphferry/sources"
)

// Data is tables that declare no keys: files, sheets or collections. Their types, keys and references are found in
// the rows, and proved on all of them. Tables that are parts of one, such as monthly files, become one.
type Data struct {
	Open   sources.Opener
	Tables []sources.Table
	// Options apply to each table, and go into the job. With a Limit, only so many rows of each are looked at.
	// Among several tables, a type applies to those that have the column, or as table.column to one.
	Options sources.Options
	// Exclude holds patterns for the tables, and as table.column for the columns, to leave out.
	Exclude []string
	// Mirror makes the job a mirror.
	Mirror bool
	// Memory is the limit in bytes past which the proofs go to temporary files; 128 MB by default.
	Memory int64
}

const defaultMemory = 128_000_000

// Text reads the tables, and returns a commented job that gives the evidence for each key and reference.
func (d Data) Text(ctx context.Context) (string, error) {
	found, err := d.draft(ctx)
	if err != nil {
		return "", err
	}
	return found.printFor("", d.Options), nil
}

// Job returns the job that [Data.Text] prints, ready to run with d.Open. Its sources hold any secrets.
func (d Data) Job(ctx context.Context) (*job.Job, error) {
	found, err := d.draft(ctx)
	if err != nil {
		return nil, err
	}
	for _, s := range found.sources {
		s.location = "data"
	}
	j, err := job.Parse([]byte(found.String()), "the job for "+redact.Location(d.Tables[0].Location), ".")
	if err != nil {
		return nil, fmt.Errorf("the data makes no valid job; graphferry infer prints it, to mend and run: %w", err)
	}
	for _, s := range found.sources {
		parsed := j.Sources[s.name]
		parsed.SchemeOptions = s.options.SchemeOptions
		parsed.Location, parsed.Header, parsed.Body = s.origin, s.options.Header, s.options.Body
	}
	return j, nil
}

func (d Data) draft(ctx context.Context) (*draft, error) {
	excluded := &exclusions{patterns: d.Exclude, matched: map[string]bool{}}
	tables, err := d.gather(ctx, excluded)
	if err != nil {
		return nil, err
	}
	s := &survey{open: d.Open, options: d.Options, store: valueset.NewStore(ctx, cmp.Or(d.Memory, defaultMemory))}
	defer s.store.Close()
	var leftOut notes
	for _, t := range tables {
		t.excluded = excluded
		if err := s.readTable(ctx, t); err != nil {
			return nil, err
		}
		switch {
		case t.rows.count > 0 || len(tables) > 1 && len(t.rows.columns) > 0 && t.bad == 0:
			s.tables = append(s.tables, t)
		case t.bad > 0 || len(tables) == 1:
			return nil, errors.Join(fmt.Errorf("%s has no rows to draw a job from", cmp.Or(t.name, "the source")), t.firstBad)
		default:
			leftOut.warn(d.Options, "%s is left out, since it is empty.", t.name)
		}
	}
	if len(s.tables) == 0 {
		return nil, graph.Usagef("the tables have no rows to draw a job from")
	}
	if err := excluded.check(); err != nil {
		return nil, err
	}
	found := s.draft()
	if len(found.nodes) == 0 {
		return nil, graph.Usagef("the data gives no nodes to draw a job from")
	}
	found.mirror = d.Mirror
	found.notes = slices.Concat(s.introduction(), leftOut)
	return found, s.store.Err()
}

func (s *survey) introduction() (n notes) {
	first := s.tables[0]
	extent := first.rows.extent()
	if len(s.tables) > 1 {
		extent = fmt.Sprintf("all rows of %d tables", len(s.tables))
		if slices.ContainsFunc(s.tables, func(t *dataTable) bool { return t.sampled }) {
			extent = fmt.Sprintf("the first %d rows of each table", s.options.Limit)
		}
	}
	n.add("A job written by graphferry infer. Its types, keys and references hold for %s: look them over, then try it with graphferry check.", extent)
	o := s.options
	if len(s.tables) == 1 && first.rows.count == 1 && !first.sampled && !first.hasHeader && o.Path == "" && first.parts[0].Table == "" && o.Query == "" && first.rows.isNode() {
		n.warn(o, "The source is one record. If that holds the real ones, name them with --path, such as '$.items[*]' or /catalog/book.")
	}
	return n
}
