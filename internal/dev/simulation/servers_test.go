package simulation_test

import (
	"context"
	"encoding/json"
	"fmt"
	"testing"

	"go.mongodb.org/mongo-driver/v2/bson"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/simulation"
	"github.com/graphferry/graphferry/internal/dev/targettest"
	"github.com/graphferry/graphferry/internal/dev/testserver/mongotest"
	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
	"github.com/graphferry/graphferry/internal/dev/testserver/sqltest"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/mongodb"
	"github.com/graphferry/graphferry/sources/postgres"
)

func TestAMirrorEqualsAFirstLoadAfterAnyHistoryOnRealServers(t *testing.T) {
	db := neo4jtest.Empty(t)
	var stats simulation.Stats
	for seed := range simulation.Seeds(24) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			var source simulation.Source = inMongoDB{mongotest.New(t)}
			if seed%2 == 0 {
				source = &inPostgreSQL{DB: sqltest.Postgres(t), hasExtra: map[string]bool{}}
			}
			setting := simulation.Setting{Database: targettest.InNeo4j(t, db), Source: source, StateDir: t.TempDir()}
			if err := simulation.NewHistory(seed).Play(t.Context(), setting, &stats); err != nil {
				t.Fatal(err)
			}
		})
	}
	if t.Logf("%+v", stats); stats.Checked > 50 && stats.InPart < stats.Checked/10 {
		t.Errorf("too few runs read only the changes: %+v", stats)
	}
}

type inPostgreSQL struct {
	*sqltest.DB
	hasExtra map[string]bool
}

func (p *inPostgreSQL) Spec(table string) map[string]any {
	return map[string]any{"location": p.URL, "table": table}
}

func (*inPostgreSQL) HasColumns() bool { return true }

func (p *inPostgreSQL) Store(_ context.Context, table string, rows []targettest.Row, hasExtra bool) error {
	had, exists := p.hasExtra[table]
	if !exists {
		p.Run("CREATE TABLE " + table + " (id bigint PRIMARY KEY, v bigint, a bigint, b bigint, half bigint, list bigint[], p text, n text, kind text, rank text, home jsonb)")
	}
	if hasExtra && !had {
		p.Run("ALTER TABLE " + table + " ADD extra text DEFAULT 'default'")
	} else if had && !hasExtra {
		p.Run("ALTER TABLE " + table + " DROP extra")
	}
	p.hasExtra[table] = hasExtra
	encoded, err := json.Marshal(append([]targettest.Row{}, rows...))
	p.Run(fmt.Sprintf("DELETE FROM %s; INSERT INTO %[1]s SELECT * FROM json_populate_recordset(null::%[1]s, '%s')", table, encoded))
	return err
}

func (*inPostgreSQL) Open(ctx context.Context, location string, options sources.Options) (graph.RowReader, error) {
	return postgres.Open(ctx, location, options)
}

type inMongoDB struct{ *mongotest.DB }

func (m inMongoDB) Spec(table string) map[string]any {
	return map[string]any{"location": m.URL, "table": table}
}

func (inMongoDB) HasColumns() bool { return false }

func (m inMongoDB) Store(ctx context.Context, table string, rows []targettest.Row, _ bool) error {
	if _, err := m.Collection(table).DeleteMany(ctx, bson.D{}); err != nil {
		return err
	}
	for _, row := range rows {
		if _, err := m.Collection(table).InsertOne(ctx, row); err != nil {
			return err
		}
	}
	return nil
}

func (inMongoDB) Open(ctx context.Context, location string, options sources.Options) (graph.RowReader, error) {
	return mongodb.Open(ctx, location, options)
}
