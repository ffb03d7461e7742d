// Package job reads job files, which say which fields of which sources become nodes and relationships.
//
// A job's keys are declared once, in the yaml and help tags of the types here. The parser and [Schema] both read them.
package job

import (
	"slices"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/sources"
)

// Version is the version of the job format.
const Version = 1

// Job is a parsed job file.
type Job struct {
	Version       int                `yaml:"version,required" help:"the version of the job format: 1"`
	Name          string             `yaml:"name" help:"the name under which the job's state is kept"`
	Mirror        bool               `yaml:"mirror" help:"after each run, what the job owns is exactly what a first load of its sources would give"`
	Sources       map[string]*Source `yaml:"sources" help:"where rows come from, by name"`
	Nodes         []*Node            `yaml:"nodes" help:"the mappings from rows to nodes"`
	Relationships []*Relationship    `yaml:"relationships" help:"the mappings from rows to relationships"`
	Queries       []*Query           `yaml:"queries" help:"statements that run for each row, after the mappings"`
	Before        []string           `yaml:"before" help:"Cypher statements that run first"`
	After         []string           `yaml:"after" help:"Cypher statements that run last"`

	// Path is the file's name, as it was given.
	Path string
}

// Source says where rows come from.
type Source struct {
	// Location is ready to open: a relative path has been joined to the job's folder. It may hold a secret.
	Location string `yaml:"location,required" help:"a path from the job's folder, a URL, an @alias, neo4j, or - for stdin"`
	sources.Options
	Cursor  string  `yaml:"cursor" help:"a field that grows when a row changes; later runs read only the newer rows"`
	Overlap Overlap `yaml:"overlap" help:"how far before the cursor to read again: a duration such as 5m, or a number"`

	At Position
	// folder is what was put in front of Location.
	folder string
	faulty bool
}

// Mapping is what node and relationship mappings share.
type Mapping struct {
	Source     string     `yaml:"source,required" help:"the name of the source"`
	Where      Expr       `yaml:"where" help:"an expression; rows for which it is not true are left out"`
	Each       string     `yaml:"each" help:"the path of a list, also through other lists, or {expr}; the mapping applies to each of its items, seen as item"`
	Key        Key        `yaml:"key" help:"the properties that identify an element: a list of fields, or a map from property to value"`
	Properties Properties `yaml:"properties" help:"a list of fields, a map from property to value, or all"`
	Mode       Mode       `yaml:"mode" help:"merge (the default) keeps one element for each key; create makes one for each row"`
	Delete     Delete     `yaml:"delete" help:"missing deletes the elements that the source no longer has"`

	// EachIsExpr says that Each is an expression, and not a path.
	EachIsExpr bool

	At Position
	// WhereAt and EachAt are the places of those keys.
	WhereAt, EachAt Position
}

// Node maps rows to nodes.
type Node struct {
	Mapping
	Label       Name      `yaml:"label,required" help:"the label: text, {field} or {expr}"`
	ExtraLabels []Name    `yaml:"extra_labels" help:"more labels to add, each text, {field} or {expr}"`
	TimeTree    *TimeTree `yaml:"time_tree" help:"links each node to a shared tree of years, months, days and so on"`
}

// Relationship maps rows to relationships.
type Relationship struct {
	Mapping
	Type  Name `yaml:"type,required" help:"the type: text, {field} or {expr}"`
	Start End  `yaml:"start,required" help:"the node at which the relationship starts"`
	End   End  `yaml:"end,required" help:"the node at which the relationship ends"`
}

// End says how to find the node at one end of a relationship.
type End struct {
	Label   Name    `yaml:"label,required" help:"the node's label: text, {field} or {expr}"`
	Key     Key     `yaml:"key,required" help:"the node's key; a null in it means no relationship"`
	Missing Missing `yaml:"missing" help:"what to do if there is no such node: reject (the default), create or skip"`

	At Position
}

// Query runs a statement for each row of a source.
type Query struct {
	Source string `yaml:"source,required" help:"the name of the source"`
	Cypher string `yaml:"cypher,required" help:"the statement, which sees each row as row"`

	At Position
}

// Mode says whether rows with one key share an element. A parsed job always has one of the constants.
type Mode string

// The modes.
const (
	ModeMerge  Mode = "merge"
	ModeCreate Mode = "create"
)

// Missing says what happens to a relationship whose end does not exist. A parsed job always has one of the constants.
type Missing string

// The ways to treat a missing end.
const (
	MissingReject Missing = "reject"
	MissingCreate Missing = "create"
	MissingSkip   Missing = "skip"
)

// Delete says which of a mapping's elements a run deletes.
type Delete string

// What a mapping may delete.
const (
	DeleteNothing Delete = ""
	DeleteMissing Delete = "missing"
)

// Expr is the text of an expression.
type Expr string

// Value says how to get a value from a row: by Field, else by Expr, else it is Constant.
type Value struct {
	Field    string `yaml:"field" help:"a field, or a path such as address.street"`
	Expr     Expr   `yaml:"expr" help:"an expression over the row's fields"`
	Constant any    `yaml:"value" help:"a constant"`
	Type     string `yaml:"type" help:"the type to convert to, such as integer, date or string[]"`
	Format   string `yaml:"format" help:"how a date or time is written, such as DD/MM/YYYY, or the decimal mark of a number"`
	Default  any    `yaml:"default" help:"the value to use in place of null"`

	At Position
}

// IsConstant reports whether the value is the same for every row.
func (v Value) IsConstant() bool { return v.Field == "" && v.Expr == "" }

// Name is a label or a relationship type.
type Name struct{ Value }

// Static returns the name, unless it comes from the data.
func (n Name) Static() (string, bool) {
	text, ok := n.Constant.(string)
	return text, ok && n.IsConstant()
}

// String returns a static name, and shows any other as its field or expression in braces.
func (n Name) String() string {
	if n.IsConstant() {
		return graph.Text(n.Constant)
	}
	return "{" + n.Field + string(n.Expr) + "}"
}

// Property names a value.
type Property struct {
	Name  string
	Value Value
}

// Key is the properties that identify an element, sorted by name.
type Key []Property

// Properties is either every field, or a list in the job's order.
type Properties struct {
	All  bool
	List []Property
}

// KeyNames returns the names of the key's properties, sorted.
func (m *Mapping) KeyNames() []string { return names(m.Key) }

// KeyNames returns the names of the key's properties, sorted.
func (e End) KeyNames() []string { return names(e.Key) }

// propertyNames returns the sorted names of the properties outside the key. They are not known under properties: all.
// A property whose value is a map is flattened, and then gives names that start with its own and an underscore.
func (m *Mapping) propertyNames() (properties []string, known bool) {
	key := m.KeyNames()
	inKey := func(name string) bool { return slices.Contains(key, name) }
	return slices.DeleteFunc(names(m.Properties.List), inKey), !m.Properties.All
}

func names(properties []Property) []string {
	sorted := make([]string, len(properties))
	for i, property := range properties {
		sorted[i] = property.Name
	}
	slices.Sort(sorted)
	return sorted
}

// Mappings returns the node mappings' shared parts, and then the relationship mappings'.
func (j *Job) Mappings() []*Mapping {
	var all []*Mapping
	for _, node := range j.Nodes {
		all = append(all, &node.Mapping)
	}
	for _, relationship := range j.Relationships {
		all = append(all, &relationship.Mapping)
	}
	return all
}

// Uses reports whether a mapping or a query reads the source with this name.
func (j *Job) Uses(source string) bool {
	return slices.ContainsFunc(j.Mappings(), func(m *Mapping) bool { return m.Source == source }) ||
		slices.ContainsFunc(j.Queries, func(q *Query) bool { return q.Source == source })
}
