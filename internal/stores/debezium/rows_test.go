package debezium_test

import (
	"fmt"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/graphferry/graphferry/internal/dev/testserver/debeziumtest"
)

const unsentNote = `"note":` + debeziumtest.Unsent

func TestEventsFoldIntoTheLastOfEachRow(t *testing.T) {
	table := debeziumtest.Table{Columns: debeziumtest.Texts("note")}
	records := []*kgo.Record{table.Event("r", 9, `"note":"gone"`), table.Event("t", 0)}
	for id := range 500 {
		records = append(records, table.Event("c", id, fmt.Sprintf(`"note":"n%d"`, id)))
	}
	for id := 5; id < 500; id++ {
		records = append(records, table.Event("d", id), debeziumtest.Tombstone(id))
	}
	deletion, creation := table.Move(2, 77, unsentNote)
	records = append(records, debeziumtest.Tombstone(0), table.Event("u", 1, unsentNote), deletion, debeziumtest.Tombstone(2), creation,
		table.Event("u", 3, `"note":null`), table.Event("r", 4, unsentNote))
	wantRows(t, fold(t, records...), `{"id":1,"note":"n1"} {"id":77,"note":"n2"} {"id":3,"note":null} {"id":4,`+unsentNote+`}`)
}

func TestAnUnsentValueIsNeverTakenFromAnotherRow(t *testing.T) {
	table := debeziumtest.Table{Columns: debeziumtest.Texts("note")}
	_, creation := table.Move(2, 1, unsentNote)
	f := fold(t, table.Event("c", 1, `"note":"of an earlier row"`), table.Event("d", 1), creation, table.Event("u", 3, unsentNote))
	if len(f.rows) > 0 {
		t.Errorf("got %v", f)
	}
	wantText(t, f.bad, "topic id=1: the event leaves out note", "topic id=3: the change leaves out note")
}

func TestTheLargeValuesOfOracleAreKeptInEachEncoding(t *testing.T) {
	for _, c := range []struct{ connectType, placeholder string }{
		{"string", debeziumtest.Unsent},
		{"bytes", `"X19kZWJleml1bV91bmF2YWlsYWJsZV92YWx1ZQ=="`},
		{"string", `"5f5f646562657a69756d5f756e617661696c61626c655f76616c7565"`},
	} {
		table := debeziumtest.Table{Connector: "oracle", Columns: []string{`{"field":"v","type":"` + c.connectType + `"}`}}
		wantRows(t, fold(t, table.Event("c", 1, `"v":"YWJj"`), table.Event("u", 1, `"v":`+c.placeholder)), `{"id":1,"v":"YWJj"}`)
	}
}

func TestANullThatMayBeALargeValueIsWarnedOf(t *testing.T) {
	const texts = `"type":"array","items":{"type":"string"}`
	for schema, isInDoubt := range map[string]bool{ofSQLType(texts, "_TEXT"): false, ofSQLType(texts, "_INET"): true, `"type":"string"`: false} {
		f := fold(t, replaced(eventWith("postgresql", schema, "null"), `"op":"c"`, `"op":"u"`))
		if (f.warnings != "") != isInDoubt {
			t.Errorf("%s: got the warnings %q", schema, f.warnings)
		}
	}
}

func TestKeysThatLookAlikeStayApart(t *testing.T) {
	table := debeziumtest.Table{}
	var records []*kgo.Record
	for i, key := range []string{`"a":"1, b=2","b":"3"`, `"a":"1","b":"2, b=3"`, `"a":"","b":""`, `"a":null,"b":""`, `"a":"\"\"","b":""`} {
		record := table.Event("c", i)
		record.Key = []byte(`{"schema":{"type":"struct","fields":[{"type":"string","field":"a"},{"type":"string","field":"b"}]},"payload":{` + key + `}}`)
		records = append(records, record)
	}
	wantRows(t, fold(t, records...), `{"id":0} {"id":1} {"id":2} {"id":3} {"id":4}`)

	f := fold(t, records[0], table.Event("u", 0))
	wantText(t, fmt.Sprint(f.err), "changed from (a, b) to (id)", "new snapshot")
	wantRows(t, fold(t, records[0], table.Event("t", 0), table.Event("c", 1)), `{"id":1}`)
}

func TestRowsHaveTheColumnsOfTheLastEvent(t *testing.T) {
	with := func(columns ...string) *debeziumtest.Table {
		return &debeziumtest.Table{Columns: debeziumtest.Texts(columns...)}
	}
	first := with("a", "b").Event("c", 1, `"a":"x"`, `"b":"y"`)
	numbered := debeziumtest.Table{Columns: append(debeziumtest.Texts("a"), `{"type":"int32","field":"b"}`)}
	for name, c := range map[string]struct {
		records       []*kgo.Record
		rows, warning string
	}{
		"dropped": {[]*kgo.Record{first, with("a").Event("d", 2)}, `{"a":"x","id":1}`, ""},
		"renamed": {
			[]*kgo.Record{first, with("a", "c").Event("c", 2, `"a":"x"`, `"c":"z"`)},
			`{"a":"x","c":null,"id":1} {"a":"x","c":"z","id":2}`, "the column c is new or renamed",
		},
		"added, with a new snapshot": {
			[]*kgo.Record{first, with("a", "b", "c").Event("r", 1, `"a":"x"`, `"b":"y"`, `"c":"z"`)}, `{"a":"x","b":"y","c":"z","id":1}`, "",
		},
		"dropped and added again": {
			[]*kgo.Record{first, with("a").Event("d", 2), with("a", "b").Event("d", 2)}, `{"a":"x","b":null,"id":1}`, "the column b is new",
		},
		"of a new type": {[]*kgo.Record{first, numbered.Event("d", 2)}, `{"a":"x","b":"y","id":1}`, "the column b has a new type"},
		"only in snapshots": {
			[]*kgo.Record{with("g").Event("r", 1, `"g":"x"`), with().Event("c", 2), with("g").Event("r", 3, `"g":"x"`)},
			`{"id":1} {"id":2} {"id":3}`, "the rows lack g",
		},
		"of several tables": {
			[]*kgo.Record{first, (&debeziumtest.Table{Name: "other"}).Event("c", 2)}, `{"a":"x","b":"y","id":1} {"id":2}`, "several tables",
		},
	} {
		t.Run(name, func(t *testing.T) {
			f := fold(t, c.records...)
			wantRows(t, f, c.rows)
			wantText(t, f.warnings, c.warning)
			if c.warning == "" && f.warnings != "" {
				t.Errorf("got the warnings %q", f.warnings)
			}
		})
	}
}

func TestATruncationOfOneOfSeveralTablesRemovesNothing(t *testing.T) {
	one, other := debeziumtest.Table{Name: "one"}, debeziumtest.Table{Name: "other"}
	f := fold(t, one.Event("c", 1), other.Event("t", 0))
	wantText(t, f.String(), `{"id":1}`)
	wantText(t, f.bad, "other was truncated")
}

func TestDefaultsInThePlaceOfNullsAreWarnedOf(t *testing.T) {
	table := debeziumtest.Table{Columns: []string{`{"type":"int32","optional":true,"default":7,"field":"n"}`}}
	f := fold(t, replaced(table.Event("c", 1, `"n":7`), `"snapshot":null`, `"snapshot":"false"`))
	wantText(t, f.warnings, "the column n", "replace.null.with.default=false")
	f = fold(t, table.Event("c", 1, `"n":7`))
	if f.warnings != "" {
		t.Errorf("the converter writes nulls, and yet: %s", f.warnings)
	}
}

func TestAnUnfinishedSnapshotIsKnown(t *testing.T) {
	var table debeziumtest.Table
	marked := func(mark string) *kgo.Record {
		return replaced(table.Event("r", 1), `"snapshot":null`, `"snapshot":"`+mark+`"`)
	}
	if !fold(t, marked("true")).midSnapshot || fold(t, marked("true"), marked("last_in_data_collection")).midSnapshot {
		t.Error("a snapshot is to be unfinished until its table's last row")
	}
}
