package infer_test

import (
	"encoding/csv"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/testserver"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/all"
	"github.com/graphferry/graphferry/sources/sourcetest"
)

// queryRows returns a query's header and rows, as text.
func queryRows(t *testing.T, location, query string) [][]string {
	t.Helper()
	session := &all.Session{}
	defer session.Close()
	reader, err := session.Open(t.Context(), location, sources.Options{Query: query})
	testserver.Need(t, err)
	rows, _, err := sourcetest.Drain(t.Context(), reader)
	testserver.Need(t, err)
	table := [][]string{rows[0].Columns}
	for _, row := range rows {
		var cells []string
		for _, column := range row.Columns {
			cells = append(cells, graph.Text(row.Values[column]))
		}
		table = append(table, cells)
	}
	return table
}

func asCSV(t *testing.T, table [][]string) string {
	t.Helper()
	var text strings.Builder
	testserver.Need(t, csv.NewWriter(&text).WriteAll(table))
	return text.String()
}
