package infer

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/sqldb"
	"github.com/graphferry/graphferry/internal/syntax/cypher"
	"github.com/graphferry/graphferry/internal/typing/shape"
	"github.com/graphferry/graphferry/internal/usage/option"
	"github.com/graphferry/graphferry/sources"
)

// importerJob turns a model of Data Importer into a job.
type importerJob struct {
	*draft
	model   *importerModel
	schema  *importerSchema
	file    *importerFile
	options sources.Options
	byTable map[string]*source
	names   sqldb.Names
	// database is the location of the tables that are no files.
	database template
}

// importerNode is a kind of node, with its refs followed.
type importerNode struct {
	labels          []string
	properties, key []importerProperty
}

func fromImporterFile(file *importerFile, o sources.Options) (*draft, error) {
	rest := o
	rest.Text = sources.Text{}
	given, found := option.FirstSet(&rest)
	if found {
		return nil, graph.Usagef("--%s does not apply to a model of Data Importer", given.Flag())
	}
	model, err := parseImporterModel(file.content)
	if err != nil {
		return nil, fmt.Errorf("%s is not a valid model of Data Importer: %w", file.name, err)
	}
	j := &importerJob{draft: &draft{}, model: model, schema: &model.Schema.Graph, file: file, options: o, byTable: map[string]*source{}, names: sqldb.Names{}}
	j.notes.add("A job for a model of Neo4j's Data Importer, written by graphferry infer. As there, a row with no key gives no node, " +
		"and one whose ends are not found gives no relationship.")
	if err := j.addAll(); err != nil {
		return nil, fmt.Errorf("%s is not a valid model of Data Importer: %w", file.name, err)
	}
	return j.draft, nil
}

func (j *importerJob) addAll() error {
	for _, m := range j.model.Mappings.Nodes {
		if err := j.addNode(m); err != nil {
			return err
		}
	}
	for _, m := range j.model.Mappings.Relationships {
		if err := j.addRelationship(m); err != nil {
			return err
		}
	}
	if len(j.nodes) == 0 {
		return errors.New("it maps no table to nodes")
	}
	for _, m := range slices.Concat(j.model.Mappings.Nodes, j.model.Mappings.Relationships) {
		if m.unknown != nil {
			j.notes.warn(j.options, "A mapping of %s has the setting %s, which is not understood, and so not applied.", m.Table, strings.Join(m.unknown, " and "))
		}
	}
	unmapped := len(j.schema.Nodes) + len(j.schema.Relationships) - len(j.nodes) - len(j.relationships)
	if unmapped > 0 {
		j.notes.warn(j.options, "%d of the drawn nodes and relationships are mapped to no table, and are left out.", unmapped)
	}
	for _, rule := range slices.Concat(j.schema.Constraints, j.schema.Indexes) {
		if err := j.addRule(rule); err != nil {
			return err
		}
	}
	return nil
}

func (j *importerJob) nodeAt(r ref) (n importerNode, err error) {
	object, err := lookUp(j.schema.Nodes, r)
	if err != nil {
		return n, err
	}
	for _, labelRef := range object.Labels {
		label, err := lookUp(j.schema.Labels, labelRef)
		if err != nil {
			return n, err
		}
		n.labels, n.properties = append(n.labels, label.Token), append(n.properties, label.Properties...)
	}
	if len(n.labels) == 0 || slices.Contains(n.labels, "") {
		return n, fmt.Errorf("the node %s has no label", object.ID)
	}
	for _, key := range j.model.Extensions.Keys {
		if key.Node != r {
			continue
		}
		for _, part := range slices.DeleteFunc(append(key.Several, key.One), func(part ref) bool { return part.To == "" }) {
			property, err := lookUp(n.properties, part)
			if err != nil {
				return n, err
			}
			n.key = append(n.key, property)
		}
	}
	if n.key == nil {
		return n, fmt.Errorf("%s has no ID property", n.labels[0])
	}
	return n, nil
}

func (j *importerJob) sourceFor(table string) *source {
	if j.byTable[table] != nil {
		return j.byTable[table]
	}
	file, found := j.file.locate(table)
	s := &source{name: j.names.Take(sourceName(table, sources.Options{})), location: literal(file)}
	kind := j.model.Mappings.Source.Type
	switch {
	case found:
		s.options.Text = j.options.Text
	case kind == "local" || kind == "" || strings.HasSuffix(table, ".csv"):
		s.options.Text = j.options.Text
		s.notes.warn(j.options, "The model's file %s is not beside it: put it there, or mend the location.", table)
	default:
		if j.database == "" {
			j.database = j.variable("SOURCE", "the URL of the database that the model was drawn for")
		}
		s.location, s.options.Table = j.database, table
	}
	s.options.Types = map[string]string{}
	j.byTable[table], j.sources = s, append(j.sources, s)
	return s
}

// bind gives a property its type at the source, where the whole column can settle how it is written, unless the field
// is wanted in another type too.
func (j *importerJob) bind(table, field string, property importerProperty) binding {
	b, s, kind := binding{property: property.Token, field: field}, j.sourceFor(table), property.Type.name()
	switch {
	case shape.CheckType(kind) != nil:
		s.notes.warn(j.options, "The type %.40q of %s is unknown, so its values stay as they are read.", kind, property.Token)
	case cmp.Or(s.options.Types[field], kind) == kind && !j.hasSeveralUses(table, field, kind):
		s.options.Types[field] = kind
	default:
		b.kind = kind
	}
	return b
}

// hasSeveralUses reports whether a field is filtered by its text, or also gives a property of another type.
func (j *importerJob) hasSeveralUses(table, field, kind string) bool {
	var properties []importerProperty
	for _, token := range slices.Concat(j.schema.Labels, j.schema.Types) {
		properties = append(properties, token.Properties...)
	}
	for _, m := range slices.Concat(j.model.Mappings.Nodes, j.model.Mappings.Relationships) {
		if m.Table != table {
			continue
		}
		for _, use := range m.Properties {
			property, err := lookUp(properties, use.Property)
			if err == nil && use.Field == field && property.Type.name() != kind {
				return true
			}
		}
		if m.Filter != nil && m.Filter.Field == field {
			return true
		}
	}
	return len(j.model.Configurations.IDsToIgnore) > 0 && kind != "string" && j.isKeyField(table, field)
}

func (j *importerJob) isKeyField(table, field string) bool {
	for _, m := range slices.Concat(j.model.Mappings.Nodes, j.model.Mappings.Relationships) {
		fields := []string{m.From.Field, m.To.Field}
		for _, ends := range []map[string]string{m.FromFields, m.ToFields} {
			for _, name := range ends {
				fields = append(fields, name)
			}
		}
		n, _ := j.nodeAt(m.Node) // A relationship's mapping has no node, and so no key.
		for _, use := range m.Properties {
			_, err := lookUp(n.key, use.Property)
			if err == nil {
				fields = append(fields, use.Field)
			}
		}
		if m.Table == table && slices.Contains(fields, field) {
			return true
		}
	}
	return false
}

func (j *importerJob) bindAll(m importerMapping, properties []importerProperty) (bindings []binding, err error) {
	for _, use := range m.Properties {
		property, err := lookUp(properties, use.Property)
		if err != nil {
			return nil, err
		}
		if use.Field != "" {
			bindings = append(bindings, j.bind(m.Table, use.Field, property))
		}
	}
	return bindings, nil
}

// conditions returns the mapping's filter, and that no key is among the ids to ignore.
func (j *importerJob) conditions(m importerMapping, keys []binding) (conditions []string) {
	among := func(field string, texts []string) string {
		return fmt.Sprintf("string(%s) in [%s]", variableFor(field), strings.Join(each(texts, strconv.Quote), ", "))
	}
	if m.Filter != nil {
		conditions = append(conditions, among(m.Filter.Field, m.Filter.Matches))
	}
	for _, b := range keys {
		ignored := j.model.Configurations.IDsToIgnore
		if len(ignored) > 0 {
			conditions = append(conditions, "not ("+among(b.field, ignored)+")")
		}
	}
	return conditions
}

func (j *importerJob) addNode(m importerMapping) error {
	if m.Table == "" {
		return nil
	}
	drawn, err := j.nodeAt(m.Node)
	if err != nil {
		return err
	}
	bindings, err := j.bindAll(m, drawn.properties)
	if err != nil {
		return err
	}
	n := &node{mapping: mapping{source: j.sourceFor(m.Table).name}, label: drawn.labels[0]}
	for _, label := range drawn.labels[1:] {
		n.extraLabels = append(n.extraLabels, name{text: label})
	}
	var present []string
	for _, b := range bindings {
		if slices.ContainsFunc(drawn.key, func(p importerProperty) bool { return p.Token == b.property }) {
			n.key, present = append(n.key, b), append(present, variableFor(b.field)+" != null")
		} else {
			n.properties = append(n.properties, b)
		}
	}
	if len(n.key) != len(drawn.key) {
		return fmt.Errorf("the ID property of %s is mapped to no column of %s", n.label, m.Table)
	}
	n.where = strings.Join(append(present, j.conditions(m, n.key)...), " and ")
	j.nodes = append(j.nodes, n)
	return nil
}

func (j *importerJob) addRelationship(m importerMapping) error {
	if m.Table == "" {
		return nil
	}
	object, err := lookUp(j.schema.Relationships, m.Relationship)
	if err != nil {
		return err
	}
	kind, err := lookUp(j.schema.Types, object.Type)
	if err != nil {
		return err
	}
	r := &relationship{mapping: mapping{source: j.sourceFor(m.Table).name}, kind: name{text: kind.Token}}
	r.properties, err = j.bindAll(m, kind.Properties)
	if err != nil {
		return err
	}
	r.start, err = j.endAt(object.From, m.Table, m.From.Field, m.FromFields)
	if err != nil {
		return fmt.Errorf("the start of %s: %w", kind.Token, err)
	}
	r.end, err = j.endAt(object.To, m.Table, m.To.Field, m.ToFields)
	if err != nil {
		return fmt.Errorf("the end of %s: %w", kind.Token, err)
	}
	r.where = strings.Join(j.conditions(m, slices.Concat(r.start.key, r.end.key)), " and ")
	j.relationships = append(j.relationships, r)
	return nil
}

func (j *importerJob) endAt(r ref, table, field string, fields map[string]string) (end, error) {
	drawn, err := j.nodeAt(r)
	if err != nil {
		return end{}, err
	}
	e := end{label: drawn.labels[0], skip: true}
	for _, property := range drawn.key {
		column := cmp.Or(fields["#"+property.ID], field)
		if column == "" {
			return e, fmt.Errorf("no column is mapped to %s.%s", e.label, property.Token)
		}
		e.key = append(e.key, j.bind(table, column, property))
	}
	return e, nil
}

// addRule adds the statement for a constraint or an index, unless the run makes that for a key anyway.
func (j *importerJob) addRule(rule importerRule) error {
	token, err := lookUp(slices.Concat(j.schema.Labels, j.schema.Types), cmp.Or(rule.Label, rule.Type))
	if err != nil {
		return err
	}
	var names []string
	dimension := 0
	for _, r := range rule.Properties {
		property, err := lookUp(token.Properties, r)
		if err != nil {
			return err
		}
		names, dimension = append(names, property.Token), property.Type.Dimension
	}
	isKey := slices.ContainsFunc(j.nodes, func(n *node) bool {
		key := each(n.key, func(b binding) string { return b.property })
		return n.label == token.Token && len(key) == len(names) && sqldb.Within(key, names)
	})
	pattern := "(e:" + cypher.ReadableName(token.Token) + ")"
	if rule.Label.To == "" {
		pattern = "()-[e:" + cypher.ReadableName(token.Token) + "]-()"
	}
	properties := strings.Join(each(names, func(name string) string { return "e." + cypher.ReadableName(name) }), ", ")
	subject, named := "IF NOT EXISTS FOR "+pattern, cypher.ReadableName(cmp.Or(rule.Name, token.Token))
	kind := strings.ToLower(rule.Constraint + rule.Index)
	switch {
	case len(names) == 0, isKey && slices.Contains([]string{"uniqueness", "key", "default", "range"}, kind):
	case kind == "uniqueness":
		j.before = slices.Insert(j.before, 0, fmt.Sprintf("CREATE CONSTRAINT %s REQUIRE (%s) IS UNIQUE", subject, properties))
	case kind == "default" || kind == "range":
		j.before = append(j.before, fmt.Sprintf("CREATE INDEX %s ON (%s)", subject, properties))
	case (kind == "text" || kind == "point") && len(names) == 1:
		j.before = append(j.before, fmt.Sprintf("CREATE %s INDEX %s ON (%s)", strings.ToUpper(kind), subject, properties))
	case kind == "fulltext" || kind == "full-text":
		j.before = append(j.before, fmt.Sprintf("CREATE FULLTEXT INDEX %s %s ON EACH [%s]", named, subject, properties))
	case kind == "vector" && dimension > 0:
		j.before = append(j.before, fmt.Sprintf("CREATE VECTOR INDEX %s %s ON (%s) OPTIONS {indexConfig: {`vector.dimensions`: %d}}", named, subject, properties, dimension))
	default:
		j.notes.warn(j.options, "The model's %s rule %s on %s is left out; a statement under before can make it.", kind, rule.Name, token.Token)
	}
	return nil
}
