package debezium

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/stores/store"
)

// layout is the columns of a row or of a key, as one schema has them.
type layout struct {
	columns []*column
	names   []string
}

func newLayout(s *schema, database database, warnings *store.Warnings) *layout {
	l := &layout{}
	for _, field := range s.Fields {
		l.columns = append(l.columns, newColumn(field, database, warnings))
		l.names = append(l.names, field.Field)
	}
	return l
}

// layoutOfEvents returns the layout of the rows in events of a schema.
func layoutOfEvents(envelope *schema, warnings *store.Warnings) (*layout, error) {
	after, source := envelope.field("after"), envelope.field("source")
	switch {
	case strings.HasPrefix(envelope.Name, "io.debezium.connector."):
		return nil, fmt.Errorf("the message is no change of a row, but of the type %s; name a table's topic, such as prefix.schema.table", envelope.Name)
	case after == nil || source == nil || envelope.field("op") == nil || source.Type != "struct":
		return nil, errors.New("the message is no change event with op, source and after; " +
			"if a transform such as ExtractNewRecordState has flattened it, take that out of the connector")
	case after.Type != "struct":
		return nil, errors.New("the event's row is a text with no schema, as MongoDB's connector sends; follow mongodb:// itself")
	}
	return newLayout(after, databases[source.Name], warnings), nil
}

// read converts a row. It goes on after a fault, and leaves that value as text. A snapshot has no placeholders.
func (l *layout) read(raw map[string]any, isSnapshot bool) (values map[string]any, unsent []string, fault error) {
	values = make(map[string]any, len(l.columns))
	for _, c := range l.columns {
		field, isThere := raw[c.name]
		if !isSnapshot && isPlaceholder(field) {
			unsent = append(unsent, c.name)
			continue
		}
		value, err := c.convert.orNull(field)
		if !isThere {
			err = errors.New("the schema has it, and the payload does not")
		}
		if err != nil {
			value = graph.Text(field)
		}
		if err != nil && fault == nil {
			fault = fmt.Errorf("%s: %w", c.name, err)
		}
		values[c.name] = value
	}
	return values, unsent, fault
}

// identify returns a key as in order=7, line=2. No two keys have the same text.
func (l *layout) identify(values map[string]any) string {
	pairs := make([]string, len(l.names))
	for i, name := range l.names {
		text := graph.Text(values[name])
		if text == "" && values[name] != nil || strings.ContainsAny(text, `,"`) {
			text = strconv.Quote(text)
		}
		pairs[i] = name + "=" + text
	}
	return strings.Join(pairs, ", ")
}

// typeName differs between columns whose values can differ in kind or in form.
func (c *column) typeName() string {
	var names []string
	for s := c.schema; s != nil; s = s.Items {
		switch {
		case s.Name == "org.apache.kafka.connect.data.Decimal":
			names = append(names, fmt.Sprintf("decimal(%d,%d)", s.number("connect.decimal.precision"), s.number("scale")))
		case s.Name != "":
			names = append(names, s.Name[strings.LastIndex(s.Name, ".")+1:])
		case strings.HasPrefix(s.Type, "int"), s.Type == "boolean" && c.database == mysql:
			names = append(names, "integer")
		default:
			names = append(names, s.Type)
		}
	}
	return strings.Join(names, " of ")
}
