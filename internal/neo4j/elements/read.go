package elements

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/neo4j/neo4j-go-driver/v5/neo4j"

	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/engine/target"
	"github.com/graphferry/graphferry/internal/neo4j/boltfault"
	"github.com/graphferry/graphferry/internal/neo4j/boltvalue"
	"github.com/graphferry/graphferry/internal/neo4j/transaction"
	"github.com/graphferry/graphferry/internal/syntax/cypher"
)

// Scan implements target.Reader. It asks the writer, which has all that has been committed.
func (s *Store) Scan(ctx context.Context, scope plan.Scope, detail target.Detail, visit func(target.Element) error) error {
	session := s.db.Session(ctx, neo4j.AccessModeWrite)
	defer session.Close(ctx)
	result, err := session.Run(ctx, scanStatement(scope, detail, "constants"), map[string]any{"constants": appendValues(nil, scope.Constants)})
	if err != nil {
		return boltfault.Classify(ctx, err)
	}
	for result.Next(ctx) {
		row, err := boltvalue.From(result.Record().Values[0])
		if err != nil {
			return err
		}
		if err := visit(scanned(row, scope, detail)); err != nil {
			return err
		}
	}
	return boltfault.Classify(ctx, result.Err())
}

// ScanFew implements target.Reader. It asks for each scope's elements as one list.
func (s *Store) ScanFew(ctx context.Context, scans []target.Scan) error {
	const scansAtOnce = 10
	for chunk := range slices.Chunk(scans, scansAtOnce) {
		var lists []string
		params := map[string]any{}
		for i, scan := range chunk {
			constants := fmt.Sprint("constants", i)
			params[constants] = scan.Scope.Constants
			lists = append(lists, "COLLECT { "+scanStatement(scan.Scope, scan.Detail, constants)+" }")
		}
		rows, err := s.db.Query(ctx, "RETURN ["+strings.Join(lists, ",\n")+"] AS lists", params)
		if err != nil {
			return boltfault.Classify(ctx, err)
		}
		for i, list := range rows[0]["lists"].([]any) {
			if err := visitAll(list.([]any), chunk[i]); err != nil {
				return err
			}
		}
	}
	return nil
}

func visitAll(rows []any, scan target.Scan) error {
	for _, row := range rows {
		if err := scan.Visit(scanned(row, scan.Scope, scan.Detail)); err != nil {
			return err
		}
	}
	return nil
}

// scanned reads a row of a scanStatement.
func scanned(row any, scope plan.Scope, detail target.Detail) target.Element {
	values := row.([]any)
	keys := len(scope.Constants)
	element := elementOf(values[keys:], detail)
	element.Key = values[:keys:keys]
	return element
}

// scanStatement takes the name of the parameter that holds the scope's constants.
func scanStatement(scope plan.Scope, detail target.Detail, constants string) string {
	pattern := "(e" + cypher.Labels(scope.Own.Label) + ")"
	if !scope.IsNode() {
		pattern = fmt.Sprintf("(a%s)-[e%s]->(b%s)", cypher.Labels(scope.Start.Label), cypher.Labels(scope.Own.Label), cypher.Labels(scope.End.Label))
	}
	keys := slices.Concat(keyOf("a", scope.Start), keyOf("b", scope.End), keyOf("e", scope.Own))
	var tests []string
	for i, key := range keys {
		if scope.Constants[i] == nil {
			tests = append(tests, key+" IS NOT NULL")
		} else {
			tests = append(tests, fmt.Sprintf("%s = $%s[%d]", key, constants, i))
		}
	}
	columns := append(keys, detailColumns(detail)...)
	return fmt.Sprintf("MATCH %s WHERE %s RETURN [%s]", pattern, strings.Join(tests, " AND "), strings.Join(columns, ", "))
}

// mostNamedProperties is how many properties are asked for by name. Past that, all of an element's are fetched.
const mostNamedProperties = 100

// detailColumns returns the expressions for the details of e, as elementOf reads them.
func detailColumns(detail target.Detail) (columns []string) {
	if detail.Labels {
		columns = append(columns, "labels(e)")
	}
	if len(detail.Properties) > mostNamedProperties {
		return append(columns, "properties(e)")
	}
	for _, name := range detail.Properties {
		columns = append(columns, "e."+cypher.Name(name))
	}
	return columns
}

func elementOf(values []any, detail target.Detail) (element target.Element) {
	if detail.Labels {
		for _, label := range values[0].([]any) {
			element.Labels = append(element.Labels, label.(string))
		}
		values = values[1:]
	}
	if len(detail.Properties) > mostNamedProperties {
		element.Properties = values[0].(map[string]any)
		return element
	}
	for i, name := range detail.Properties {
		if values[i] == nil {
			continue
		}
		if element.Properties == nil {
			element.Properties = make(map[string]any, len(values))
		}
		element.Properties[name] = values[i]
	}
	return element
}

// Look implements target.Reader.
func (s *Store) Look(ctx context.Context, changes []*plan.Change) ([][]target.Element, error) {
	edits := make([]*target.Edit, len(changes))
	for i, c := range changes {
		edits[i] = &target.Edit{Change: c, Position: int64(i)}
	}
	found := make([][]target.Element, len(changes))
	for _, g := range groupEdits(edits, false) {
		names := plan.Names{}
		var rows []any
		for _, e := range g.edits {
			names.Add(e.Shape.Names...)
			rows = append(rows, append(slices.Clone(e.Keys()), e.Position))
		}
		detail := target.Detail{Labels: g.shape.IsNode(), Properties: names.Sorted()}
		statement := fmt.Sprintf("UNWIND $rows AS r MATCH %s RETURN r[-1] AS change, [%s] AS detail", keyPattern(g.shape), strings.Join(detailColumns(detail), ", "))
		answer, err := transaction.Query(ctx, s.db, statement, map[string]any{"rows": rows})
		if err != nil {
			return nil, err
		}
		for _, row := range answer {
			index := transaction.Integer(row["change"])
			found[index] = append(found[index], elementOf(row["detail"].([]any), detail))
		}
	}
	return found, nil
}

// keyPattern finds, as e, the elements whose keys are in the list r.
func keyPattern(shape *plan.Shape) string {
	if shape.IsNode() {
		return nodePattern("e", shape.Own, "r", 0)
	}
	starts, ends := len(shape.Start.Key), len(shape.End.Key)
	// With both ends found first, the server looks from the one that has fewer relationships.
	return fmt.Sprintf("%s MATCH %s WITH r, a, b SKIP 0 MATCH (a)-[e%s%s]->(b)",
		nodePattern("a", shape.Start, "r", 0), nodePattern("b", shape.End, "r", starts),
		cypher.Labels(shape.Own.Label), propertyMap(shape.Own.Key, "r", starts+ends))
}
