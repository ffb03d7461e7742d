// Package sources declares the options that all readers share. The readers are in its sub-packages, one for each
// origin, so a program links only the drivers that it uses. Package all picks the reader for a location.
package sources

// Options say what to read and how. The zero value reads everything and detects what it can.
//
// Each option is declared once. Its yaml tag is its job key and, with dashes for underscores, its flag. Its help tag
// is its line in the command's help, the job schema and the reference.
type Options struct {
	Format string            `yaml:"format" help:"the format, when name, content type and content don't tell"`
	Table  string            `yaml:"table" help:"the table, collection, index, sheet, queue or topic"`
	Query  string            `yaml:"query" help:"SQL, CQL, Cypher, a MongoDB filter or pipeline, or an Elasticsearch body"`
	Path   string            `yaml:"path" help:"the JSONPath or XPath of the records"`
	Types  map[string]string `yaml:"types" help:"the types of fields, such as id:integer,day:date,tags:string[]"`
	Skip   int64             `yaml:"skip" help:"leave out this many rows at the start"`
	Limit  int64             `yaml:"limit" help:"stop after this many rows"`

	Text      `yaml:",inline"`
	HTTP      `yaml:",inline"`
	Limits    `yaml:",inline"`
	SQL       `yaml:",inline"`
	Documents `yaml:",inline"`

	// SchemeOptions are for package sourcekit. They have no flag, since the command has no such scheme.
	SchemeOptions map[string]any `yaml:"options" help:"the options of a scheme that a Go program has registered"`

	// Since narrows a database source to its newer rows.
	Since *Since `yaml:"-"`
	// Follow has a topic's reader wait for new messages instead of ending. Other sources pass it over.
	Follow bool `yaml:"-"`
	// Fields, if not nil, are the only fields that the caller needs. A reader may give null for the others.
	// A name stands also for those that differ from it only in case or in the spaces around them.
	Fields []string `yaml:"-"`
	// NamesWrappers says that the caller reads fields such as _id.$oid. It works as PlainJSON, and any source takes it.
	NamesWrappers bool `yaml:"-"`
	// IDProperty, if not empty, is the property in which each node of a graph file keeps its id.
	IDProperty string `yaml:"-"`
	// Params are the parameters of a Cypher query.
	Params map[string]any `yaml:"-"`
	// Warn hears, once each, of values that had to take another form.
	Warn func(message string) `yaml:"-"`
	// Note hears what was detected, when it was not the plain form.
	Note func(message string) `yaml:"-"`
}

// Since selects the rows whose Field is at least From, or null. From is a value as the source itself gives them.
type Since struct {
	Field string
	From  any
}
