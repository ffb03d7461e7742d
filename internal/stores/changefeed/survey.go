package changefeed

import (
	"context"
	"errors"
	"strings"
	"sync"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/sources"
)

// mostFields is where inference too stops telling the fields of one place apart.
const mostFields = 1000

// Survey holds what the inference of a job has seen of a source that declares no columns. A feed asks it whether a
// table or a field is new, which the job would leave out. A nil survey finds nothing new.
type Survey struct {
	mu sync.Mutex
	// isComplete says that all of the source's tables were listed, and not only some chosen ones.
	isComplete bool
	tables     map[string]*surveyedTable
}

type surveyedTable struct {
	isOpened, hasRows bool
	rows              place
}

// place is a row or a field. A list counts as its items.
type place struct {
	fields map[string]*place
	// isWhole says that the job takes whatever is here as one value.
	isWhole bool
}

type surveyKey struct{}

// WithSurvey returns a context under which an inference fills a survey, and a feed finds it.
func WithSurvey(ctx context.Context) context.Context {
	return context.WithValue(ctx, surveyKey{}, &Survey{})
}

// SurveyIn returns the survey of a context, or nil.
func SurveyIn(ctx context.Context) *Survey {
	s, _ := ctx.Value(surveyKey{}).(*Survey)
	return s
}

// Begin forgets any earlier inference, and returns the opener for one of these tables. isComplete says that the source
// has no others.
func (s *Survey) Begin(open sources.Opener, tables []sources.Table, isComplete bool) sources.Opener {
	if s == nil {
		return open
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.isComplete, s.tables = isComplete, map[string]*surveyedTable{}
	for _, table := range tables {
		s.tables[table.Table] = &surveyedTable{}
	}
	return func(ctx context.Context, location string, options sources.Options) (graph.RowReader, error) {
		reader, err := open(ctx, location, options)
		if err != nil {
			return nil, err
		}
		s.mu.Lock()
		defer s.mu.Unlock()
		table := s.tables[options.Table]
		if table == nil {
			return reader, nil
		}
		table.isOpened = true
		return &surveyedReader{RowReader: reader, survey: s, table: table}, nil
	}
}

type surveyedReader struct {
	graph.RowReader
	survey *Survey
	table  *surveyedTable
}

func (r *surveyedReader) Unwrap() graph.RowReader { return r.RowReader }

func (r *surveyedReader) Next(ctx context.Context) (graph.Row, error) {
	row, err := r.RowReader.Next(ctx)
	r.survey.mu.Lock()
	defer r.survey.mu.Unlock()
	if err == nil {
		r.table.rows.add(row.Values)
	}
	if err == nil || errors.As(err, new(*graph.RowError)) {
		r.table.hasRows = true
	}
	return row, err
}

func (p *place) add(value any) {
	if p.isWhole {
		return
	}
	switch v := value.(type) {
	case nil:
	case []any:
		for _, item := range v {
			p.add(item)
		}
	case map[string]any:
		p.addFields(v)
	default:
		*p = place{isWhole: true}
	}
}

func (p *place) addFields(values map[string]any) {
	if p.fields == nil {
		p.fields = map[string]*place{}
	}
	for name, value := range values {
		if p.fields[name] == nil {
			p.fields[name] = &place{}
		}
		p.fields[name].add(value)
	}
	if len(p.fields) > mostFields {
		*p = place{isWhole: true}
	}
}

// Awaits reports whether rows in a table that the job lacks would be news: the table was not there, or was empty.
func (s *Survey) Awaits(table string) bool {
	if s == nil {
		return false
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	seen := s.tables[table]
	if seen == nil {
		return s.isComplete
	}
	return seen.isOpened && !seen.hasRows
}

// NewField returns the path of a value in a row for which the job has no place, or nothing.
func (s *Survey) NewField(table string, row graph.Row) string {
	if s == nil {
		return ""
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	seen := s.tables[table]
	if seen == nil {
		return ""
	}
	path, _ := seen.rows.findNew(row.Values)
	return path
}

// findNew finds a field that the objects here did not have, or a plain value where there were only objects.
func (p *place) findNew(value any) (path string, found bool) {
	if p.fields == nil {
		return "", false
	}
	switch v := value.(type) {
	case nil:
		return "", false
	case []any:
		for _, item := range v {
			path, found := p.findNew(item)
			if found {
				return path, true
			}
		}
		return "", false
	case map[string]any:
		return p.findNewField(v)
	}
	return "", true
}

func (p *place) findNewField(values map[string]any) (path string, found bool) {
	for name, value := range values {
		field := p.fields[name]
		if value == nil {
			continue
		}
		if field == nil {
			return name, true
		}
		if field.hasOnlyNumbersAsNames() {
			continue
		}
		within, found := field.findNew(value)
		if found && within == "" {
			return name, true
		}
		if found {
			return name + "." + within, true
		}
	}
	return "", false
}

// hasOnlyNumbersAsNames finds objects such as amounts by year, which an inferred job takes as one value.
func (p *place) hasOnlyNumbersAsNames() bool {
	for name := range p.fields {
		if name == "" || strings.Trim(name, "0123456789") != "" {
			return false
		}
	}
	return true
}
