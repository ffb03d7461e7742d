package neo4j

import (
	"fmt"
	"strings"
	"sync"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/pipeline"
)

// losses hears what an import weakens or leaves out.
type losses struct {
	tally  *pipeline.Tally
	strict bool

	mu       sync.Mutex
	warnings []string
}

func (l *losses) add(warning string) {
	l.tally.Warn(warning)
	l.mu.Lock()
	defer l.mu.Unlock()
	l.warnings = append(l.warnings, warning)
}

// addOmissionsOf counts what the reader of another database has left out of its schema.
func (l *losses) addOmissionsOf(reader graph.ElementReader) {
	database, tells := reader.(interface{ SchemaOmissions() []string })
	if !tells {
		return
	}
	for _, warning := range database.SchemaOmissions() {
		l.add(warning)
	}
}

// verdict returns the error of a strict import that has ended with losses.
func (l *losses) verdict() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if !l.strict || len(l.warnings) == 0 {
		return nil
	}
	return fmt.Errorf("the graph is imported, but not exactly, which --strict makes an error:\n%s", strings.Join(l.warnings, "\n"))
}
