package fallback

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/syntax/cypher"
)

// Statement converts a statement of an exported script, from the point where its rows have been named. There a vector
// is made by vector(row[1], size(row[1]), FLOAT32), and a UUID by uuid(row[1]) or uuid(x). It changes the rows in place,
// and reports whether one of those functions, which need Cypher 25, is left.
func (c *Converter) Statement(text string, rows []any) (converted string, needsVersion25 bool, err error) {
	var (
		out      strings.Builder
		copied   int
		property string
	)
	t := cypher.Sequence(cypher.Code(text))
	for i, token := range t {
		if token.Is(":") {
			property = t.At(i - 1).Name()
		}
		kind := graph.KindNamed(token.Text)
		if kind != graph.KindVector && kind != graph.KindUUID || !t.Are(i+1, "(") {
			continue
		}
		if !c.Converts(kind) {
			needsVersion25 = true
			continue
		}
		c.Warn(property, kind)
		out.WriteString(text[copied:token.Offset])
		copied = t[i+1].Offset // The parentheses stay, around the first argument.
		if kind == graph.KindVector {
			const cell, comma, coordinateType, closing = 4, 6, 15, 16 // Counted in tokens from the function's name.
			if !t.Are(i+comma, ",", "size") || !t.Are(i+closing, ")") {
				return "", false, fmt.Errorf("the vector of property %s is not as graphferry exported it", property)
			}
			if err := listVectors(rows, t[i+cell].Text, t[i+coordinateType].Text); err != nil {
				return "", false, fmt.Errorf("property %s: %w", property, err)
			}
			out.WriteString(text[copied:t[i+comma].Offset])
			copied = t[i+closing].Offset
		}
	}
	return out.String() + text[copied:], needsVersion25, nil
}

// listVectors gives a cell of each row the exact coordinates, for which a script has the shortest digits.
func listVectors(rows []any, cell, typeName string) error {
	position, err := strconv.Atoi(cell)
	coordinates, known := graph.CoordinateTypeNamed(typeName)
	if err != nil || !known {
		return fmt.Errorf("row[%s] as %s is no vector", cell, typeName)
	}
	for _, row := range rows {
		cells, _ := row.([]any)
		if position >= len(cells) || cells[position] == nil {
			continue
		}
		numbers, _ := cells[position].([]any)
		vector, err := graph.VectorOf(coordinates, numbers)
		if err != nil {
			return err
		}
		cells[position] = vector.List()
	}
	return nil
}
