package cypher

import (
	"strconv"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/syntax/cypher"
)

// The functions here only guess what a statement was written from. The guess holds if writing it gives the statement.

func parseShape(text string) (shape, bool) {
	var (
		t       = cypher.Sequence(cypher.Code(text))
		names   []string
		named   = map[string]bool{helperLabel: true}
		cells   = map[int]column{}
		keySize int
		field   string
		depth   int
	)
	for i, token := range t {
		switch {
		case token.Is("{"):
			depth++
		case token.Is("}"):
			depth--
		case token.Is(":") && depth > 0:
			field = t.At(i - 1).Name()
		case token.Is(":"):
			name := t.At(i + 1).Name()
			if !named[name] {
				names, named[name] = append(names, name), true
			}
		case depth == 0 && t.Are(i, "SET", "n"):
			keySize = len(cells)
		case depth > 0 && t.Are(i, "row", "[") && !t.Are(i-2, "size", "("):
			position, _ := strconv.Atoi(t.At(i + 2).Text)
			c := column{name: field, isList: t.Are(i+4, "|")}
			if c.isList {
				c.function = graph.KindNamed(t.At(i + 5).Text)
			} else if t.Are(i-1, "(") {
				c.function = graph.KindNamed(t.At(i - 2).Text)
			}
			if c.function == graph.KindVector {
				c.coordinates, _ = graph.CoordinateTypeNamed(t.At(i + 13).Text) // After "row[1], size(row[1]),".
			}
			if position > 0 {
				cells[position] = c
			}
		}
	}
	for a := createNode; a <= addParallel; a++ {
		s := shape{action: a, tokens: names, keySize: keySize}
		for position := a.lead(); cells[position].name != ""; position++ {
			s.columns = append(s.columns, cells[position])
		}
		plausible := keySize <= len(s.columns) && !named[""] && (a == createNode || len(names) == 1 || a == mergeNode && len(names) > 1)
		if plausible && s.text() == text {
			return s, true
		}
	}
	return shape{}, false
}
