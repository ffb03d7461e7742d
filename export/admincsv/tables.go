package admincsv

import (
	"slices"
	"strconv"
	"strings"

	"github.com/graphferry/graphferry/export/internal/render"
)

const (
	// mostGroups is how many label combinations and relationship types get files of their own. The rest share files,
	// which works because each row names its labels or type. Each file costs neo4j-admin time, however small it is.
	mostGroups = 50
	// widest is the most columns of a table, unless its rows are wide themselves, so rows don't fill up with commas.
	widest = 250
	// mostTried is how many of a group's tables are tried for a row before a new one is started.
	mostTried = 64
)

// A table is one CSV file. A column has one type, so a property with several types spreads over several tables.
type table struct {
	number        int
	file          string
	relationships bool
	room          int // the most columns that it may come to
	columns       []column
	positions     map[string]int
}

type column struct {
	name string
	kind columnType
}

// tables assigns rows to files.
type tables struct {
	all    []*table
	groups map[string]*group
	// stems counts the files whose names start alike, ignoring case as some disks do.
	stems map[string]int
	key   []byte
}

type group struct {
	stem   string
	tables []*table
}

// fitting returns a table for the labels or type that has a column for each of the properties.
func (ts *tables) fitting(relationships bool, tokens []string, properties []render.Property) *table {
	g := ts.group(relationships, tokens)
	for _, t := range g.tables[max(0, len(g.tables)-mostTried):] {
		if t.admit(properties) {
			return t
		}
	}
	t := &table{number: len(ts.all), file: ts.fileName(g.stem), relationships: relationships, positions: map[string]int{}}
	t.room = max(widest, 2*len(properties))
	t.admit(properties)
	ts.all, g.tables = append(ts.all, t), append(g.tables, t)
	return t
}

func (ts *tables) group(relationships bool, tokens []string) *group {
	class := "nodes"
	if relationships {
		class = "relationships"
	}
	if len(tokens) > 1 {
		tokens = slices.Sorted(slices.Values(tokens))
	}
	ts.key = append(ts.key[:0], class...)
	for _, token := range tokens {
		ts.key = append(append(ts.key, 0), token...)
	}
	if g := ts.groups[string(ts.key)]; g != nil {
		return g
	}
	if len(ts.groups) >= mostGroups && len(tokens) > 0 {
		return ts.group(relationships, nil)
	}
	if ts.groups == nil {
		ts.groups, ts.stems = map[string]*group{}, map[string]int{}
	}
	g := &group{stem: stem(class, tokens)}
	ts.groups[string(ts.key)] = g
	return g
}

// stem returns the start of a file's name. It keeps to characters that mean nothing to a path, a shell or
// neo4j-admin, which takes file names as regular expressions.
func stem(class string, tokens []string) string {
	const longest = 80
	name := strings.Map(func(r rune) rune {
		if r >= 'a' && r <= 'z' || r >= 'A' && r <= 'Z' || r >= '0' && r <= '9' || r == '-' {
			return r
		}
		return '_'
	}, strings.Join(append([]string{class}, tokens...), "-"))
	return name[:min(len(name), longest)]
}

// fileName numbers each further use of a stem, as in nodes2-Port.csv. No stem has a digit in that place, so the
// numbered names are new as well.
func (ts *tables) fileName(stem string) string {
	folded := strings.ToLower(stem)
	ts.stems[folded]++
	if ts.stems[folded] > 1 {
		class, _, _ := strings.Cut(stem, "-")
		stem = class + strconv.Itoa(ts.stems[folded]) + stem[len(class):]
	}
	return stem + ".csv"
}

// admit adds the columns that the properties need, unless they don't suit the table.
func (t *table) admit(properties []render.Property) bool {
	if t.room > max(widest, 16*len(properties)) {
		return false
	}
	missing := 0
	for _, p := range properties {
		at, has := t.positions[p.Name]
		if !has {
			missing++
		} else if t.columns[at].kind != typeOf(p) {
			return false
		}
	}
	if missing == 0 {
		return true
	}
	if len(t.columns)+missing > t.room {
		return false
	}
	for _, p := range properties {
		_, has := t.positions[p.Name]
		if !has {
			name := strings.Clone(p.Name)
			t.positions[name] = len(t.columns)
			t.columns = append(t.columns, column{name, typeOf(p)})
		}
	}
	return true
}
