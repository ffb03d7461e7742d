package debezium

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/sqldb"
	"github.com/graphferry/graphferry/internal/stores/store"
)

// database is the kind of a connector's database, where that changes what a value means.
type database int

const (
	otherDatabase database = iota
	postgres
	mysql
	sqlServer
)

// databases are by the name of the schema of an event's source.
var databases = map[string]database{
	"io.debezium.connector.postgresql.Source": postgres,
	"io.debezium.connector.mysql.Source":      mysql,
	"io.debezium.connector.mariadb.Source":    mysql,
	"io.debezium.connector.sqlserver.Source":  sqlServer,
}

// converter turns a raw value that is not nil into what the database's own reader gives.
type converter func(raw any) (any, error)

// from returns a converter that first takes a raw value as one of Connect's types.
func from[T any](read func(raw any) (T, error), convert func(T) (any, error)) converter {
	return func(raw any) (any, error) {
		value, err := read(raw)
		if err != nil {
			return nil, err
		}
		return convert(value)
	}
}

func unchanged[T any](value T) (any, error) { return value, nil }

func (convert converter) orNull(raw any) (any, error) {
	if raw == nil {
		return nil, nil
	}
	return convert(raw)
}

// column is one of a table's columns.
type column struct {
	schema   *schema
	name     string
	database database
	// sqlType, length and scale are as the database has them, if the connector sends them along.
	sqlType       string
	length, scale int
	convert       converter
	warnings      *store.Warnings
}

func newColumn(s *schema, database database, warnings *store.Warnings) *column {
	c := &column{schema: s, name: s.Field, database: database, warnings: warnings}
	c.sqlType = strings.ToUpper(s.Parameters["__debezium.source.column.type"])
	c.length = s.number("__debezium.source.column.length")
	c.scale = s.number("__debezium.source.column.scale")
	if s.Type == "array" {
		c.sqlType = strings.TrimPrefix(c.sqlType, "_") // The name of PostgreSQL's array is that of its items, after _.
	}
	c.convert = c.converterOf(s)
	return c
}

func (c *column) warn(change string) { c.warnings.Field(c.name, change) }

// misfit returns the text of a value that its type in Neo4j can't hold.
func (c *column) misfit(text string) (any, error) {
	c.warn("holds values for which Neo4j has no value of their type; they are kept as text")
	return text, nil
}

func (c *column) parse(kind graph.Kind, text string) (any, error) {
	value, fits := sqldb.Parse(kind, text)
	if !fits {
		return c.misfit(text)
	}
	return value, nil
}

func (c *column) converterOf(s *schema) converter {
	if s.Name == "" {
		return c.plain(s)
	}
	for _, find := range []func(*schema) converter{c.textual, c.numeric, c.temporal, c.structuredTemporal, c.spatial} {
		convert := find(s)
		if convert != nil {
			return convert
		}
	}
	c.warn(fmt.Sprintf("has the type %s, which graphferry does not know; its values are kept as they are written", s.Name))
	return c.plain(s)
}

// plain is for a value whose schema has no name.
func (c *column) plain(s *schema) converter {
	switch s.Type {
	case "int8", "int16", "int32", "int64":
		return from(asInteger, c.integer)
	case "float", "double":
		return from(asFloat, unchanged)
	case "boolean":
		return from(asBoolean, c.boolean)
	case "string":
		return c.plainText()
	case "bytes":
		return from(asBytes, unchanged)
	case "array":
		return c.list(s.Items)
	case "map":
		return c.entries(s.Values)
	case "struct":
		return c.fields(s.Fields)
	}
	return func(any) (any, error) { return nil, fmt.Errorf("the schema has the unknown type %q", s.Type) }
}

func (c *column) plainText() converter {
	switch {
	case c.sqlType == "UNIQUEIDENTIFIER":
		return from(asText, func(id string) (any, error) { return strings.ToLower(id), nil })
	case slices.Contains([]string{"NUMERIC", "DECIMAL", "DECIMAL UNSIGNED", "NUMBER"}, c.sqlType):
		return from(asText, c.decimalOf(c.length, c.scale))
	case c.sqlType == "BYTEA", strings.HasSuffix(c.sqlType, "BLOB"), strings.HasSuffix(c.sqlType, "BINARY"):
		c.warn("holds bytes, which the connector has made text; set its binary.handling.mode to bytes")
	}
	return from(asText, unchanged)
}

func (c *column) textual(s *schema) converter {
	switch s.Name {
	case "io.debezium.data.Uuid", "io.debezium.data.Xml", "io.debezium.data.Enum", "io.debezium.data.Ltree", "io.debezium.data.Tsvector":
		return from(asText, unchanged)
	case "io.debezium.data.EnumSet":
		return from(asText, members)
	case "io.debezium.data.Json":
		return from(asText, c.document)
	}
	return nil
}

func members(set string) (any, error) {
	list := []any{}
	for member := range strings.FieldsFuncSeq(set, func(r rune) bool { return r == ',' }) {
		list = append(list, member)
	}
	return list, nil
}

func (c *column) document(text string) (any, error) {
	value, fits := sqldb.ParseJSON([]byte(text))
	rounded, isRounded := value.(sqldb.Rounded)
	entries, isMap := value.(map[string]any)
	switch {
	case isRounded:
		c.warn("holds JSON with numbers that are rounded to floats")
		return rounded.Value, nil
	case !fits:
		return c.misfit(text)
	case isMap && c.sqlType == "HSTORE":
		return hstoreText(entries), nil
	}
	return value, nil
}

var hstoreEscaper = strings.NewReplacer(`\`, `\\`, `"`, `\"`)

// hstoreText writes entries as PostgreSQL does, which puts short keys first.
func hstoreText(entries map[string]any) string {
	keys := slices.Sorted(maps.Keys(entries))
	slices.SortStableFunc(keys, func(a, b string) int { return len(a) - len(b) })
	pairs := make([]string, len(keys))
	for i, key := range keys {
		value := "NULL"
		if entries[key] != nil {
			value = `"` + hstoreEscaper.Replace(graph.Text(entries[key])) + `"`
		}
		pairs[i] = `"` + hstoreEscaper.Replace(key) + `"=>` + value
	}
	return strings.Join(pairs, ", ")
}

func (c *column) list(items *schema) converter {
	convert := c.converterOf(items)
	return from(asList, func(raw []any) (any, error) {
		list := make([]any, len(raw))
		allNull := len(raw) > 0
		for i, item := range raw {
			value, err := convert.orNull(item)
			if err != nil {
				return nil, err
			}
			list[i] = value
			allNull = allNull && value == nil
		}
		if allNull && c.database == postgres {
			c.warn("holds an array of nothing but nulls; if it has several dimensions, Debezium has lost its items, and only postgres:// reads them")
		}
		return list, nil
	})
}

func (c *column) entries(values *schema) converter {
	convert := c.converterOf(values)
	return from(asMap, func(raw map[string]any) (any, error) {
		entries := make(map[string]any, len(raw))
		for key, item := range raw {
			value, err := convert.orNull(item)
			if err != nil {
				return nil, err
			}
			entries[key] = value
		}
		if c.database == postgres {
			return hstoreText(entries), nil // It has no other map.
		}
		return entries, nil
	})
}

func (c *column) fields(schemas []*schema) converter {
	converters := map[string]converter{}
	for _, field := range schemas {
		converters[field.Field] = c.converterOf(field)
	}
	return from(asStruct, func(raw map[string]any) (any, error) {
		fields := make(map[string]any, len(converters))
		for name, convert := range converters {
			value, err := convert.orNull(raw[name])
			if err != nil {
				return nil, err
			}
			fields[name] = value
		}
		return fields, nil
	})
}
