package sources

// SQL holds the options of SQL and CQL databases.
type SQL struct {
	Schema string   `yaml:"schema" help:"the SQL schema"`
	Bind   []string `yaml:"bind" help:"the value of the query's next placeholder; may be repeated"`
	RowKey string   `yaml:"row_key" help:"add a field of this name that tells rows apart, equal ones too, and is the same in every run"`
	Lookup []string `yaml:"lookup" help:"a foreign key, as 'column->table', whose target's key is added to each row; may be repeated"`
	Omit   []string `yaml:"omit" help:"a column of a SQL table that is not to be read; may be repeated"`

	Slot        string `yaml:"slot" help:"the replication slot through which PostgreSQL is followed; by default one is named after the job"`
	Publication string `yaml:"publication" help:"the publication through which PostgreSQL is followed; by default one is named after the job"`
}
