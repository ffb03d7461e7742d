package job

import (
	"cmp"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/dustin/go-humanize"
	"go.yaml.in/yaml/v3"

	"github.com/graphferry/graphferry/internal/engine/expression"
	"github.com/graphferry/graphferry/internal/typing/shape"
	"github.com/graphferry/graphferry/internal/usage/option"
	"github.com/graphferry/graphferry/internal/usage/suggest"
)

// choices lists the words that each enumerated type allows.
var choices = map[reflect.Type][]string{
	reflect.TypeFor[Mode]():       words(ModeMerge, ModeCreate),
	reflect.TypeFor[Missing]():    words(MissingReject, MissingCreate, MissingSkip),
	reflect.TypeFor[Delete]():     words(DeleteMissing),
	reflect.TypeFor[Resolution](): words(resolutions...),
}

func words[T ~string](constants ...T) (texts []string) {
	for _, constant := range constants {
		texts = append(texts, string(constant))
	}
	return texts
}

// requiredKeys returns the keys that the struct behind pointer can't do without.
func requiredKeys(pointer any) (keys []string) {
	for _, field := range reflect.VisibleFields(reflect.TypeOf(pointer).Elem()) {
		key, required := strings.CutSuffix(field.Tag.Get("yaml"), ",required")
		if required {
			keys = append(keys, key)
		}
	}
	return keys
}

// object fills the struct behind pointer from a map, and returns the keys that the map has.
func (d *decoder) object(n *yaml.Node, pointer any, what string) (given []string) {
	options := option.Of(pointer)
	known := make([]string, len(options))
	for i, o := range options {
		known[i] = o.Key
	}
	missing := requiredKeys(pointer)
	for _, e := range d.entries(n, what) {
		key := e.key.Value
		i := slices.Index(known, key)
		if i >= 0 {
			given = append(given, key)
			m, ok := pointer.(interface{ mapping() *Mapping })
			if ok && key == "each" && e.value.Kind == yaml.MappingNode {
				d.computedEach(e.value, m.mapping())
			} else {
				d.option(e, options[i])
			}
			placer, ok := pointer.(interface{ place(string, Position) })
			if ok {
				placer.place(key, d.at(e.key))
			}
		} else {
			meant, cure := meantKey(key, known)
			d.fail(e.key, "unknown key %.80q in %s; %s", key, what, cure)
			if meant != "" {
				key = meant // One slip is one problem.
				given = append(given, key)
			}
		}
		missing = slices.DeleteFunc(missing, func(required string) bool { return required == key })
	}
	if len(missing) > 0 && n.Kind == yaml.MappingNode {
		d.fail(n, "%s needs %s", what, strings.Join(missing, " and "))
	}
	return given
}

func (m *Mapping) place(key string, at Position) {
	switch key {
	case "where":
		m.WhereAt = at
	case "each":
		m.EachAt = at
	}
}

// option reads the value of one key.
func (d *decoder) option(e entry, o option.Option) {
	n := e.value
	_, isConstant := o.Target.(*any)
	if isEmpty(n) && !isConstant {
		d.fail(e.key, "%s has no value", o.Key)
		return
	}
	switch target := o.Target.(type) {
	case *map[string]*Source:
		*target = map[string]*Source{}
		for _, e := range d.entries(n, o.Key) {
			(*target)[e.key.Value] = d.source(e)
		}
	case *[]*Node:
		for _, item := range d.items(n) {
			*target = append(*target, d.node(item))
		}
	case *[]*Relationship:
		for _, item := range d.items(n) {
			relationship := &Relationship{Mapping: Mapping{Mode: ModeMerge, At: d.at(item)}}
			d.object(item, relationship, "a relationship mapping")
			*target = append(*target, relationship)
		}
	case *[]*Query:
		for _, item := range d.items(n) {
			query := &Query{At: d.at(item)}
			d.object(item, query, "a query")
			*target = append(*target, query)
		}
	case *End:
		*target = End{Missing: MissingReject, At: d.at(e.key)}
		d.object(n, target, o.Key)
	case **TimeTree:
		*target = d.timeTree(n)
	case *Name:
		*target = d.name(n, o.Key)
	case *[]Name:
		for _, item := range d.items(n) {
			*target = append(*target, d.name(item, "label"))
		}
	case *Key:
		*target = d.key(n)
	case *Properties:
		target.All = n.Kind == yaml.ScalarNode && n.Value == "all"
		if !target.All {
			target.List = d.properties(n, o.Key)
		}
	case *Value:
		*target = d.value(n)
	case *any:
		*target = d.constant(n, 0)
	case *[]string:
		*target = d.texts(n, o.Key)
	case *map[string]any:
		*target = d.schemeOptions(n, 0)
	case *map[string]string:
		*target = map[string]string{}
		for _, e := range d.entries(n, o.Key) {
			text, ok := d.word(e.value, o.Key+" "+e.key.Value)
			(*target)[e.key.Value] = text
			if ok && o.Key == "types" {
				if err := shape.CheckType(text); err != nil {
					d.fail(e.value, "%v", err)
				}
			}
		}
	default:
		text, ok := d.word(n, o.Key)
		if ok {
			want := setScalar(o, text)
			if want != "" {
				d.fail(n, "%s can't be %.80q: %s", o.Key, n.Value, want)
			}
		}
	}
}

// setScalar sets an option from its text, or says what is wanted instead.
func setScalar(o option.Option, text string) (want string) {
	var ok bool
	switch target := o.Target.(type) {
	case *string:
		*target, ok = text, true
	case *Expr:
		*target = Expr(text)
		_, err := expression.Compile(text)
		want, ok = fmt.Sprint(err), err == nil
	case *bool:
		*target = strings.EqualFold(text, "true")
		want, ok = "want true or false", *target || strings.EqualFold(text, "false")
	case *time.Duration:
		span, err := time.ParseDuration(text)
		*target, want, ok = span, "want a duration such as 30s", err == nil && span >= 0
	case *Overlap:
		*target, ok = parseOverlap(text)
		want = "want a duration such as 5m or 2d, or a number; neither may be negative"
	case *int, *int64:
		number, err := strconv.ParseUint(text, 10, 63)
		want = "want a whole number that is not negative"
		if o.Unit == "bytes" {
			number, err = humanize.ParseBytes(text)
			want = "want a size such as 512MB or 2GiB"
		}
		ok = err == nil && number <= math.MaxInt
		reflect.ValueOf(target).Elem().SetInt(int64(number))
	default:
		field := reflect.ValueOf(target).Elem()
		allowed := choices[field.Type()]
		want, ok = suggest.Cure(text, allowed), slices.Contains(allowed, text)
		if ok {
			field.SetString(text)
		}
	}
	if ok {
		return ""
	}
	return want
}

// texts reads one text or a list of them. Headers may also be a map.
func (d *decoder) texts(n *yaml.Node, key string) (texts []string) {
	for _, item := range d.items(n) {
		if key != "header" || item.Kind != yaml.MappingNode {
			text, _ := d.text(item, key)
			texts = append(texts, text)
			continue
		}
		for _, e := range d.entries(item, key) {
			text, _ := d.text(e.value, "a header")
			texts = append(texts, e.key.Value+": "+text)
		}
	}
	return texts
}

func (d *decoder) source(e entry) *Source {
	source, before := &Source{At: d.at(e.key)}, len(d.problems)
	d.object(e.value, source, "a source")
	source.faulty = len(d.problems) > before
	return source
}

func (d *decoder) node(n *yaml.Node) *Node {
	node := &Node{Mapping: Mapping{Mode: ModeMerge, At: d.at(n)}}
	given := d.object(n, node, "a node mapping")
	if n.Kind == yaml.MappingNode && node.Mode == ModeMerge && !slices.Contains(given, "key") {
		d.fail(n, "a node mapping needs a key, or mode: create to make a node for every row")
	}
	return node
}

func (d *decoder) timeTree(n *yaml.Node) *TimeTree {
	tree := &TimeTree{Resolution: Day}
	d.object(n, tree, "time_tree")
	tree.Timezone = cmp.Or(tree.Timezone, "UTC")
	if _, err := tree.Clock(int64(0)); err != nil {
		d.fail(n, "%v", err)
	}
	return tree
}
