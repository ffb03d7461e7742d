package bolt6_test

import (
	"errors"
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/neo4j/neo4j-go-driver/v5/neo4j"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/graphtest"
	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
	"github.com/graphferry/graphferry/internal/neo4j/boltfault"
	"github.com/graphferry/graphferry/internal/neo4j/boltvalue"
	"github.com/graphferry/graphferry/internal/syntax/cypher"
)

func TestVectorsAndUUIDsCrossTheWireBothWays(t *testing.T) {
	db := neo4jtest.EmptyOn(t, neo4jtest.Latest)
	for name, value := range graphtest.RecentValues() {
		literal := cypher.Literal(value)
		got := db.Run("RETURN "+literal+" AS computed, $sent = "+literal+" AS same, {in: [$sent]} AS nested", "sent", value)[0]
		want := map[string]any{"computed": value, "same": true, "nested": map[string]any{"in": []any{value}}}
		if diff := cmp.Diff(want, got); diff != "" {
			t.Errorf("%s: %s", name, diff)
		}
		if graph.KindOf(value) == graph.KindList {
			continue
		}
		text := db.Value("RETURN toString($sent)", "sent", value).(string)
		if parsed, err := graph.Parse(graph.KindOf(value), text); parsed != value {
			t.Errorf("%s: the server's text %.80s reads as %.80v, %v", name, text, parsed, err)
		}
	}
}

func TestOtherValuesKeepTheTypesOfVersion5(t *testing.T) {
	db := neo4jtest.EmptyOn(t, neo4jtest.Latest)
	properties := db.Value(`RETURN {d: date('2024-02-29'), t: time('09:30+01:00'), lt: localtime('09:30'), ldt: localdatetime('2024-02-29T09:30'),
		dt: datetime('2024-02-29T09:30[Europe/Vienna]'), span: [duration('P1M')], p: point({x: 1, y: 2}), q: point({x: 1, y: 2, z: 3})}`)
	path := db.Value("CREATE p = (a $p)-[:R $p]->(a) RETURN p", "p", properties).(map[string]any)
	for _, part := range []string{"nodes", "relationships"} {
		if diff := cmp.Diff(properties, path[part].([]any)[0].(map[string]any)["properties"]); diff != "" {
			t.Errorf("%s: %s", part, diff)
		}
	}

	session := db.Session(t.Context(), neo4j.AccessModeRead)
	defer session.Close(t.Context())
	day := neo4j.DateOf(time.Date(2024, 2, 29, 0, 0, 0, 0, time.UTC))
	params := map[string]any{"days": []map[string]*neo4j.Date{{"d": &day}}, "none": (*int)(nil), "small": int8(math.MinInt8)}
	result, err := session.Run(t.Context(), "RETURN [$days[0].d, $none, $small]", params)
	record, err := neo4j.SingleTWithContext(t.Context(), result, func(r *neo4j.Record) (*neo4j.Record, error) { return r, err })
	if err != nil {
		t.Fatal(err)
	}
	if got, _ := boltvalue.From(record.Values[0]); graph.Text(got) != `["2024-02-29",null,-128]` {
		t.Errorf("got %v", got)
	}
}

func TestErrorsAndSummariesKeepTheTypesOfVersion5(t *testing.T) {
	db := neo4jtest.EmptyOn(t, neo4jtest.Latest)
	ctx := t.Context()
	_, err := db.Query(ctx, "UNWIND [1, 0] AS n RETURN 1 / n", nil)
	if !neo4j.IsNeo4jError(err) || boltfault.Code(err) != "Neo.ClientError.Statement.ArithmeticError" {
		t.Errorf("got %#v", err)
	}

	session := db.Session(ctx, neo4j.AccessModeWrite)
	defer session.Close(ctx)
	result, err := session.Run(ctx, "EXPLAIN MATCH (a), (b) SET a.x = b.x RETURN a", nil)
	if err != nil {
		t.Fatal(err)
	}
	summary, err := result.Consume(ctx)
	if err != nil {
		t.Fatal(err)
	}
	got := fmt.Sprint(summary.StatementType() == neo4j.StatementTypeReadWrite, len(summary.Plan().Children()), summary.Profile() == nil,
		len(summary.Notifications()) > 0, summary.Server().ProtocolVersion().Major)
	if got != "true 1 true true 6" {
		t.Errorf("got %s", got)
	}
}

func TestATransactionFunctionIsRetriedAfterATransientErrorOnly(t *testing.T) {
	db := neo4jtest.EmptyOn(t, neo4jtest.Latest)
	ctx := t.Context()
	session := db.Session(ctx, neo4j.AccessModeWrite)
	defer session.Close(ctx)
	final := errors.New("final")
	failures := []error{&neo4j.Neo4jError{Code: "Neo.TransientError.Transaction.DeadlockDetected"}, final}
	_, err := session.ExecuteWrite(ctx, func(tx neo4j.ManagedTransaction) (any, error) {
		if _, err := tx.Run(ctx, "CREATE ()", nil); err != nil {
			return nil, err
		}
		failure := failures[0]
		failures = failures[1:]
		return nil, failure
	})
	if !errors.Is(err, final) {
		t.Errorf("got %v", err)
	}
	db.WantCounts(0, 0)
}
