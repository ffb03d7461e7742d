package infer_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/internal/dev/testserver"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/all"
)

// schema is a made-up set of tables, with true references among columns whose values only happen to be ids.
type schema struct {
	*rand.Rand
	spell  func(words ...string) string
	tables []*madeTable
	truth  []string
}

type madeTable struct {
	noun, name string
	header     []string
	columns    [][]string
}

var (
	tableNouns = strings.Fields("order user product invoice ticket ship room course book station level rating team parcel")
	// absentNouns name things that have ids, but no table.
	absentNouns = strings.Fields("session batch tenant region vat trace store")
	amounts     = strings.Fields("age quantity stock floor year score weight priority stars position seats start end duration")
)

func pick[T any](r *rand.Rand, options ...T) T { return options[r.IntN(len(options))] }

func newSchema(seed uint64) *schema {
	s := &schema{Rand: rand.New(rand.NewPCG(seed, 17))}
	s.spell = pick(s.Rand,
		func(words ...string) string { return strings.Join(words, "_") },
		func(words ...string) string { return strings.ToUpper(strings.Join(words, "_")) },
		func(words ...string) (name string) {
			for _, word := range words {
				name += strings.ToUpper(word[:1]) + word[1:]
			}
			return name
		})
	plural, ownID := pick(s.Rand, "s", ""), s.IntN(2) == 0
	for _, at := range s.Perm(len(tableNouns))[:3+s.IntN(5)] {
		t := &madeTable{noun: tableNouns[at], name: s.spell(tableNouns[at] + plural)}
		t.header, t.columns = []string{s.spell("id")}, [][]string{s.ids(t.noun)}
		if ownID {
			t.header[0] = s.spell(t.noun, "id")
		}
		s.tables = append(s.tables, t)
	}
	for _, t := range s.tables {
		for range 2 {
			s.addReference(t)
		}
		for range 6 {
			s.addDecoy(t)
		}
	}
	return s
}

func (s *schema) ids(noun string) (ids []string) {
	next, gaps := pick(s.Rand, 0, 1, 1, 1, 1000), pick(s.Rand, 1, 1, 1, 2, 50)
	step, style := pick(s.Rand, 1, 1, 1, 10), s.IntN(6)
	for range pick(s.Rand, 4, 12, 60, 300) {
		switch style {
		case 0:
			ids = append(ids, fmt.Sprintf("%016x%016x", s.Uint64(), s.Uint64()))
		case 1:
			ids = append(ids, fmt.Sprintf("%s-%d", noun, next))
		default:
			ids = append(ids, fmt.Sprint(next*step))
		}
		next += 1 + s.IntN(gaps)
	}
	return ids
}

func (t *madeTable) add(name string, value func() string) bool {
	if slices.Contains(t.header, name) {
		return false
	}
	column := make([]string, len(t.columns[0]))
	for i := range column {
		column[i] = value()
	}
	t.header, t.columns = append(t.header, name), append(t.columns, column)
	return true
}

func (s *schema) addReference(t *madeTable) {
	to := pick(s.Rand, s.tables...)
	name := s.spell(pick(s.Rand, []string{to.noun, "id"}, []string{to.noun, "id"}, []string{to.noun}, []string{"main", to.noun, "id"})...)
	if to == t {
		name = s.spell("parent", "id")
	}
	nulls := pick(s.Rand, 0, 0, 0.2)
	value := func() string {
		if s.Float64() < nulls {
			return ""
		}
		return pick(s.Rand, to.columns[0]...)
	}
	if t.add(name, value) {
		s.truth = append(s.truth, t.name+"."+name+">"+to.name+"."+to.header[0])
	}
}

func (s *schema) addDecoy(t *madeTable) {
	other, absent := pick(s.Rand, s.tables...).noun, pick(s.Rand, absentNouns...)
	name := pick(s.Rand,
		[]string{pick(s.Rand, amounts...)}, []string{pick(s.Rand, amounts...)}, []string{other, pick(s.Rand, amounts...)},
		[]string{other, "count"}, []string{"num", other + "s"}, []string{other + "s"}, []string{"max", other + "s"}, []string{"price", "per", other},
		[]string{absent, "id"}, []string{absent, "no"}, []string{absent, "code"}, []string{"external", other, "id"}, []string{"sort", "order"})
	low, span, step := pick(s.Rand, 0, 1, 1, 18), pick(s.Rand, 2, 4, 12, 60, 300), pick(s.Rand, 1, 1, 1, 10)
	t.add(s.spell(name...), func() string { return fmt.Sprint((low + s.IntN(span)) * step) })
}

func (s *schema) files() files {
	written := files{}
	for _, t := range s.tables {
		written[t.name+".csv"] = lines(strings.Join(t.header, ","), len(t.columns[0]), func(i int) string {
			var cells []string
			for _, column := range t.columns {
				cells = append(cells, column[i-1])
			}
			return strings.Join(cells, ",")
		})
	}
	return written
}

func TestDecoysAreNeverTakenForReferences(t *testing.T) {
	var declared, found int
	for seed := range uint64(100) {
		s := newSchema(seed)
		text, err := textFor(t, &all.Session{}, s.files().folder(t), sources.Options{})
		testserver.Need(t, err)
		standing, _ := referencesIn(text)
		for _, reference := range standing {
			if !slices.Contains(s.truth, reference) {
				t.Errorf("seed %d: %s is false", seed, reference)
			}
		}
		declared, found = declared+len(s.truth), found+len(standing)
	}
	t.Logf("found %d of %d references", found, declared)
	if 10*found < 9*declared {
		t.Errorf("found only %d of %d references", found, declared)
	}
}
