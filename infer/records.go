package infer

import (
	"cmp"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/infer/internal/valueset"
)

// These bound what is kept of data whose names are themselves data, such as a map from user names to users.
const (
	mostFields  = 1000
	mostNested  = 64
	mostPlaces  = 500
	mostColumns = 5000
	deepest     = 32
)

// records is what the data shows of a table's rows, or of the objects at one place in them.
type records struct {
	table *dataTable
	// name is that of the table, the field or the XML element.
	name    string
	count   int64
	columns []*column
	byName  map[string]*column
	// untidy says that there are more fields than are listed.
	untidy bool

	// holder is the field in which the objects are, and nil for rows.
	holder *column
	// tag is the name of the XML elements that these are, if they are.
	tag string
	// lists is how many lists lie around an object: 0, 1, or more for lists in lists.
	lists int
	depth int
	// holders gives each object the number of the record that holds it.
	holders *valueset.Column
	// lastHolder is the latest of those numbers, and repeated says that one came twice.
	lastHolder int64
	repeated   bool

	// noun holds the words for one of the records, and nouns what others may call it, with the words run together.
	noun, nouns []string
	entity      *entity
	// key is empty where no fields of their own tell the records apart.
	key    []*column
	claims []*claim
	notes  notes
}

// column is what the data shows of one field of some records.
type column struct {
	owner *records
	name  string
	// bareName lacks a prefix that all columns have. meaning and rank are what it says.
	bareName string
	meaning  columnName
	rank     keyRank
	// present counts the records in which it is not null, and lists those in which it is a list.
	present, lists int64
	// plain holds the values that are neither lists nor maps, and items those within lists.
	plain, items *values
	cells        *listCells
	// offPosition says that some value is not its object's position in a list, from 0 or from 1.
	offPosition bool

	nested []*records
	// opaque says that the objects in it stay a property.
	opaque bool
	// holdsTexts says that other columns stand for elements in it, and censored that something within it is excluded.
	holdsTexts, censored bool
	// element is set for a column that stands for the text of a child element in XML.
	element       *records
	typedAtSource bool
}

func (r *records) parent() *records {
	if r.holder == nil {
		return nil
	}
	return r.holder.owner
}

func (r *records) children() (children []*records) {
	for _, c := range r.columns {
		children = append(children, c.nested...)
	}
	return children
}

// family returns the records, and all that are nested in them, each before its own.
func (r *records) family() []*records {
	all := []*records{r}
	for i := 0; i < len(all); i++ {
		all = append(all, all[i].children()...)
	}
	return all
}

func (r *records) allColumns() (all []*column) {
	for _, member := range r.family() {
		all = append(all, member.columns...)
	}
	return all
}

// String names the place, as in orders.lines.
func (r *records) String() string {
	if r.holder == nil {
		return r.name
	}
	return r.parent().String() + "." + r.name
}

func (c *column) String() string { return c.owner.String() + "." + c.name }

// isPlain reports whether the column holds no list and no map.
func (c *column) isPlain() bool { return c.present == c.plain.count+c.plain.blanks }

// isFull reports whether every record has a plain value in it.
func (c *column) isFull() bool { return c.plain.count == c.owner.count }

// isTypedByUser reports whether the column was read with a type that the options gave.
func (c *column) isTypedByUser() bool {
	path := strings.TrimPrefix(c.String(), c.owner.table.rows.name+".")
	return slices.ContainsFunc(c.owner.table.typedByUser, func(name string) bool { return strings.EqualFold(name, path) })
}

func (s *survey) addColumn(r *records, name string) *column {
	c := &column{owner: r, name: name, plain: s.newValues()}
	if namesList(name) {
		c.cells = &listCells{items: s.newValues()}
	}
	r.columns = append(r.columns, c)
	s.columns++
	return c
}

// addRecord takes a row, or an object with its position in its list.
func (s *survey) addRecord(r *records, record graph.Row, position int) {
	if !r.knowsAll(record.Values) {
		s.addColumns(r, record.Names())
	}
	for _, c := range r.columns {
		value := record.Values[c.name]
		if value != nil && c.element == nil {
			s.addValue(c, value, position)
		}
	}
	r.count++
}

func (r *records) knowsAll(fields map[string]any) bool {
	if r.untidy {
		return true
	}
	for name := range fields {
		if r.byName[name] == nil {
			return false
		}
	}
	return true
}

func (s *survey) addColumns(r *records, names []string) {
	for _, name := range names {
		switch {
		case r.byName[name] != nil:
		case (r.holder != nil || !r.table.hasHeader) && len(r.columns) >= mostFields, r.holder != nil && s.columns >= mostColumns:
			r.untidy = true
		default:
			r.byName[name] = s.addColumn(r, name)
		}
	}
}

func (s *survey) addValue(c *column, value any, position int) {
	record := c.owner.count
	switch v := value.(type) {
	case map[string]any:
		s.addObject(c, v, 0, 0)
	case []any:
		c.lists++
		s.addList(c, v, 1)
		if c.nested == nil && c.owner.holder != nil {
			c.plain.codes.Add(record, valueset.OfText(graph.Text(v))) // To tell whether copies of an object agree.
		}
	default:
		c.plain.add(record, value)
		c.offPosition = c.offPosition || c.plain.last-c.plain.first != int64(position)
		c.cells.add(record, value)
	}
	c.present++
}

func (s *survey) addList(c *column, list []any, lists int) {
	for position, item := range list {
		switch v := item.(type) {
		case map[string]any:
			s.addObject(c, v, lists, position)
		case []any:
			s.addList(c, v, lists+1)
		default:
			if c.items == nil {
				c.items = s.newValues()
			}
			if item == nil || lists > 1 {
				c.items.kinds |= 1<<graph.KindList | 1<<graph.KindOf(item) // Such a list is no list of names or ids.
			} else {
				c.items.add(c.owner.count, item)
			}
		}
	}
}

func (s *survey) addObject(c *column, object map[string]any, lists, position int) {
	r := s.nestedIn(c, object, lists)
	if r == nil {
		return
	}
	holder := c.owner.count
	again := r.count > 0 && r.lastHolder == holder
	r.repeated, r.lastHolder = r.repeated || again, holder
	r.holders.Add(r.count, valueset.OfInteger(holder))
	if r.tag != "" && !r.repeated {
		s.addElementText(r, object)
	}
	s.addRecord(r, graph.Row{Values: object}, position)
}

// nestedIn returns the records to which an object belongs, or nil if the column stays a property.
func (s *survey) nestedIn(c *column, object map[string]any, lists int) *records {
	if c.opaque {
		return nil
	}
	tag := ""
	if c.owner.table.isXML {
		tag, _ = object[xmlTag].(string)
	}
	at := slices.IndexFunc(c.nested, func(r *records) bool { return r.tag == tag })
	if at >= 0 {
		r := c.nested[at]
		c.opaque = r.lists != lists && max(r.lists, lists) > 1
		r.lists = max(r.lists, lists)
		return r
	}
	c.opaque = c.owner.depth == deepest || c.owner.table.places == mostPlaces || isDigits(c.name) || c.name == "*"
	if c.opaque {
		return nil
	}
	c.owner.table.places++
	r := &records{
		table: c.owner.table, name: cmp.Or(tag, c.name), byName: map[string]*column{},
		holder: c, tag: tag, lists: lists, depth: c.owner.depth + 1, holders: s.store.NewColumn(),
	}
	c.nested = append(c.nested, r)
	return r
}

// tidy leaves only those objects nested that have fields to list.
func (r *records) tidy() {
	for _, c := range slices.Clone(r.columns) {
		for _, inner := range c.nested {
			inner.tidy()
		}
		r.keepElementTexts(c)
		unfit := func(inner *records) bool {
			return inner.untidy || inner.tag == "" && (len(inner.columns) == 0 || len(inner.children()) > mostNested || inner.hasNumbersAsNames())
		}
		if c.opaque || slices.ContainsFunc(c.nested, unfit) {
			c.opaque, c.nested = true, nil
		}
	}
}

func (r *records) hasNumbersAsNames() bool {
	return !slices.ContainsFunc(r.columns, func(c *column) bool { return !isDigits(c.name) })
}

// listCells holds the items of texts such as "3;7;9", for as long as all of a column's texts look like that.
type listCells struct {
	items     *values
	separator string
}

// namesList reports whether a column's name is in the plural, or says that it is a list.
func namesList(name string) bool {
	last := lastOf(words(name))
	return last == "list" || last == "ids" || singular(last) != last
}

func (l *listCells) add(record int64, value any) {
	if l == nil || l.items == nil {
		return
	}
	text := graph.Text(value)
	at := strings.IndexAny(text, ";|,")
	if l.separator == "" && at >= 0 {
		l.separator = text[at : at+1]
	}
	for item := range strings.SplitSeq(text, cmp.Or(l.separator, ";")) {
		item = strings.TrimSpace(item)
		if strings.ContainsAny(item, " ;|,") {
			l.items = nil
			return
		}
		l.items.add(record, item)
	}
}
