package xmlgraph

import (
	"bytes"
	"cmp"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/export/internal/render"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/files/limit"
	"github.com/graphferry/graphferry/internal/syntax/xmltoken"
)

// Role is what a field's values stand for. A token is a node's labels or an edge's type.
type Role uint8

// The roles. Where a field turns out not to hold the token, it is a property after all.
const (
	Property Role = iota
	// Token holds the token, unless the element has another.
	Token
	// MarkedToken is like Token, for labels that start with a colon.
	MarkedToken
	// Caption is what a viewer shows, and holds the token if no other field does.
	Caption
	// Echo may repeat the token for a viewer.
	Echo
	// Shown is only there for a viewer.
	Shown
)

// Field is a declared attribute.
type Field struct {
	Name    string
	Type    render.Type
	Role    Role
	Default any
}

// Fields are the attributes of the nodes, or of the edges, by ID.
type Fields struct {
	ByID        map[string]*Field
	withDefault []*Field
}

// claim is a value that may be the token.
type claim struct {
	field *Field
	text  string
}

// FieldsOf returns the attributes that apply to an item.
func (d *Document) FieldsOf(item *Item) *Fields {
	if item.IsEdge {
		return &d.Edges
	}
	return &d.Nodes
}

// Declare adds a field.
func (d *Document) Declare(fields *Fields, id string, field *Field) error {
	if len(fields.ByID) >= limit.Columns(d.Options.Limits) {
		return d.Errorf("%w", limit.ColumnsError(d.Options.Limits))
	}
	if fields.ByID == nil {
		fields.ByID = map[string]*Field{}
	}
	older := fields.ByID[id]
	if older != nil {
		if older.Name != field.Name || older.Type != field.Type {
			return d.Errorf("the id %.40q is declared twice, in different ways: give one of them another", id)
		}
		return nil
	}
	fields.ByID[id] = field
	if field.Default != nil {
		fields.withDefault = append(fields.withDefault, field)
	}
	return nil
}

// NewField returns the field that a tag declares, given the values of its attributes.
func (d *Document) NewField(id, title, typeName string) *Field {
	field := &Field{Name: cmp.Or(title, id)}
	var known bool
	field.Type, known = declaredType(typeName)
	if !known {
		d.Warn("property " + field.Name + " is read as text, because Neo4j has nothing like its type " + typeName)
	}
	return field
}

// ReadDeclaration reads the rest of a field's declaration. An empty default is none. A description goes to describe,
// unless that is nil.
func (d *Document) ReadDeclaration(field *Field, describe func(field *Field, text []byte) error) error {
	for {
		token, err := d.Decoder.Next()
		switch {
		case err != nil || token.Kind == xmltoken.End:
			return err
		case token.Kind != xmltoken.Start:
			continue
		}
		child := token.Local
		text, _, err := d.Content()
		switch {
		case err != nil:
			return err
		case len(bytes.TrimSpace(text)) == 0:
		case child == "default":
			field.Default, err = d.Value(field.Name, field.Type, text)
			if err != nil {
				return err
			}
		case child == "desc" && describe != nil:
			if err := describe(field, text); err != nil {
				return d.Errorf("%w", err)
			}
		}
	}
}

// Field returns an item's field with the given ID. One that nothing declared holds text, and is named by its ID.
func (d *Document) Field(item *Item, id []byte) (*Field, error) {
	fields := d.FieldsOf(item)
	if field := fields.ByID[string(id)]; field != nil {
		return field, nil
	}
	if len(id) == 0 {
		return nil, d.Errorf("a value does not say which attribute it belongs to")
	}
	field := &Field{Name: string(id), Type: render.Text}
	field.Role = d.format.Role(item.IsEdge, field.Name, field.Name)
	if field.Role == Property {
		d.Warn("property " + field.Name + " is not declared, so it is read as text")
	}
	return field, d.Declare(fields, field.Name, field)
}

// Take gives an item the value of a field.
func (d *Document) Take(item *Item, field *Field, t render.Type, text []byte) error {
	switch {
	case field.Role == Shown:
	case field.Role != Property && t == render.Text:
		item.claims = append(item.claims, claim{field, d.Name(text)})
		return d.Spend(text, ":")
	default:
		value, err := d.Value(field.Name, t, text)
		if err != nil {
			return err
		}
		d.Set(item, field.Name, value)
	}
	return nil
}

func (d *Document) fillDefaults(item *Item) {
	defaults := d.FieldsOf(item).withDefault
	if len(defaults) == 0 {
		return
	}
	claimed := map[*Field]bool{}
	for _, c := range item.claims {
		claimed[c.field] = true
	}
	for _, field := range defaults {
		_, given := item.Properties[field.Name]
		if given || claimed[field] {
			continue
		}
		value := field.Default
		list, isList := value.([]any)
		if isList {
			value = slices.Clone(list)
		}
		text, isText := value.(string)
		if isText && field.Role != Property {
			item.claims = append(item.claims, claim{field, text})
		} else {
			d.Set(item, field.Name, value)
		}
	}
}

// settleTokens gives an item that has no token the one with the best claim. Claims that say something else are properties.
func (d *Document) settleTokens(item *Item) {
	slices.SortStableFunc(item.claims, func(a, b claim) int { return int(a.field.Role) - int(b.field.Role) })
	for _, c := range item.claims {
		holds := c.field.Role == Token || c.field.Role == Caption || c.field.Role == MarkedToken && strings.HasPrefix(c.text, ":")
		switch {
		case holds && item.IsEdge && item.Type == "":
			item.Type = c.text
		case holds && !item.IsEdge && item.Labels == nil:
			item.Labels = SplitLabels(c.text)
		case item.IsEdge && item.Type == c.text:
		case !item.IsEdge && item.Labels != nil && slices.Equal(item.Labels, SplitLabels(c.text)):
		default:
			d.Set(item, c.field.Name, c.text)
		}
	}
}

var declaredKinds = map[string]graph.Kind{
	"": graph.KindString, "string": graph.KindString, "char": graph.KindString, "character": graph.KindString, "anyuri": graph.KindString,
	"boolean": graph.KindBoolean, "bool": graph.KindBoolean,
	"long": graph.KindInteger, "int": graph.KindInteger, "integer": graph.KindInteger, "short": graph.KindInteger, "byte": graph.KindInteger,
	"double": graph.KindFloat, "float": graph.KindFloat,
}

// declaredType knows the type names of both formats, and Gephi's lists of each. Any other is text.
func declaredType(name string) (t render.Type, known bool) {
	name, t.List = strings.CutPrefix(strings.ToLower(strings.TrimSpace(name)), "list")
	t.Kind, known = declaredKinds[name]
	if !known {
		t.Kind = graph.KindString
	}
	return t, known
}
