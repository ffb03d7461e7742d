package debezium_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/graphferry/graphferry"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/internal/dev/testserver"
	"github.com/graphferry/graphferry/internal/dev/testserver/debeziumtest"
	"github.com/graphferry/graphferry/internal/dev/testserver/kafkatest"
	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
	"github.com/graphferry/graphferry/internal/dev/testserver/sqltest"
	"github.com/graphferry/graphferry/pipeline"
)

const shopJob = `version: 1
name: %[1]s
mirror: true
sources:
  customers: %[2]s
  orders: %[3]s
nodes:
  - {source: customers, label: %[1]sCustomer, key: [id], properties: all}
  - {source: orders, label: %[1]sOrder, key: [id], properties: all}
relationships:
  - source: orders
    type: %[1]s_BY
    start: {label: %[1]sOrder, key: [id]}
    end: {label: %[1]sCustomer, key: {id: customer}}
`

// shop is a mirror of customers and orders, whose labels start with its name.
type shop struct {
	t         *testing.T
	db        *neo4jtest.DB
	name, job string
	options   graphferry.SyncOptions
	// ended gives the outcome of a run that follows.
	ended      chan error
	stop       func()
	hasResumed atomic.Bool
}

func newShop(t *testing.T, db *neo4jtest.DB, name, customers, orders string) *shop {
	s := &shop{t: t, db: db, name: name, job: testfiles.Write(t, name+".yaml", fmt.Sprintf(shopJob, name, customers, orders))}
	s.options.Neo4j.URI, s.options.StateDir = db.URI, t.TempDir()
	return s
}

func topicSource(location, topic string) string {
	return fmt.Sprintf("{location: %q, table: %s, format: debezium}", location, topic)
}

// follow returns once the run has caught up.
func (s *shop) follow() {
	s.t.Helper()
	ctx, cancel := context.WithCancel(context.Background())
	s.options.Tally, s.options.Follow = pipeline.NewTally(), true
	s.options.Tally.OnNote = func(note string) {
		if strings.Contains(note, "carrying on from the stored position") {
			s.hasResumed.Store(true)
		}
	}
	options, ended := s.options, make(chan error, 1)
	go func() {
		_, err := graphferry.Sync(ctx, s.job, options)
		ended <- err
		close(ended)
	}()
	s.ended = ended
	s.stop = func() {
		cancel()
		for range ended { // await reports an end that comes by itself.
		}
	}
	s.t.Cleanup(s.stop)
	s.await(func() string { return cmp.Diff(false, options.Tally.CaughtUp().IsZero()) })
}

// await waits until there is no difference.
func (s *shop) await(difference func() string) {
	s.t.Helper()
	deadline := time.After(3 * time.Minute)
	for difference() != "" {
		select {
		case err := <-s.ended:
			s.t.Fatalf("%s has ended: %v", s.name, err)
		case <-deadline:
			s.t.Fatalf("%s: %.4000s\nwith the warnings %q", s.name, difference(), s.options.Tally.Summary().Warnings)
		case <-time.After(200 * time.Millisecond):
		}
	}
}

func (s *shop) awaitValue(query string, want any) {
	s.t.Helper()
	s.await(func() string { return cmp.Diff(want, s.db.Value(query)) })
}

// elements returns the mirror's nodes and relationships, without its name.
func (s *shop) elements() []map[string]any {
	return s.db.Run(`MATCH (n) WHERE labels(n)[0] STARTS WITH $name OPTIONAL MATCH (n)-->(end)
		RETURN substring(labels(n)[0], size($name)) AS label, properties(n) AS properties, end.id AS end ORDER BY label, n.id, end`, "name", s.name)
}

// differenceToSource is what graphferry diff says of the job and the graph.
func (s *shop) differenceToSource() string {
	var options graphferry.DiffOptions
	options.Neo4j = s.options.Neo4j
	result, err := graphferry.Diff(s.t.Context(), s.job, "neo4j", options)
	testserver.Need(s.t, err)
	if result.Same {
		return ""
	}
	return result.String()
}

func TestTheGraphIsThatOfFollowingPostgresDirectly(t *testing.T) {
	t.Parallel()
	var columns []string
	for i, v := range postgresValues {
		columns = append(columns, fmt.Sprintf("c%d %s DEFAULT (%s)", i, strings.TrimSuffix(v.sqlType, " DEFAULT 7"), v.value))
	}
	source := sqltest.Postgres(t, postgresTypes, `
		CREATE TABLE customers (id int PRIMARY KEY, name text, story text, photo bytea, `+strings.Join(columns, ", ")+`);
		ALTER TABLE customers ALTER story SET STORAGE EXTERNAL, ALTER photo SET STORAGE EXTERNAL;
		CREATE TABLE orders (id int PRIMARY KEY, customer int REFERENCES customers ON UPDATE CASCADE ON DELETE CASCADE,
			total numeric(8, 2), placed timestamptz DEFAULT now(), remark text DEFAULT 'none');
		INSERT INTO customers SELECT i, 'n' || i, repeat(i::text, 5000), repeat(i::text, 5000)::bytea FROM generate_series(1, 20) i;
		INSERT INTO orders SELECT i, i % 20 + 1, i / 4.0 FROM generate_series(1, 60) i`)
	broker, worker := debeziumtest.Shared(t)
	connector := debeziumtest.Capture(t, worker, source.URL, map[string]string{"topic.creation.default.partitions": "3"})
	db := neo4jtest.Empty(t)
	location := kafkatest.URL(broker)
	viaKafka := newShop(t, db, "Kafka", topicSource(location, connector.Topic("customers")), topicSource(location, connector.Topic("orders")))
	table := func(name string) string { return fmt.Sprintf("{location: %q, table: %s}", source.URL, name) }
	direct := newShop(t, db, "Direct", table("customers"), table("orders"))
	awaitCount(t, broker, connector, "customers", 20)
	awaitCount(t, broker, connector, "orders", 60)
	viaKafka.follow()
	direct.follow()
	rounds := 0
	awaitEqual := func() {
		t.Helper()
		rounds++
		source.Run("INSERT INTO orders (id) VALUES ($1)", -rounds)
		direct.awaitValue("MATCH (o:DirectOrder) RETURN min(o.id)", int64(-rounds))
		viaKafka.await(func() string { return cmp.Diff(direct.elements(), viaKafka.elements(), cmpopts.EquateNaNs()) })
	}

	random := rand.New(rand.NewPCG(1, 2))
	change(source, random, 1000)
	awaitEqual()
	viaKafka.stop()
	wantNoSecondCopy(t, viaKafka)

	change(source, random, 2000)
	viaKafka.follow()
	awaitEqual()
	if !viaKafka.hasResumed.Load() {
		t.Error("the second run has not gone on from the first one's offsets")
	}
	wantNoSecondCopy(t, viaKafka)

	source.Run("ALTER TABLE orders DROP remark")
	awaitEqual()
	for _, s := range []*shop{direct, viaKafka} {
		s.await(s.differenceToSource)
	}
}

func awaitCount(t *testing.T, broker *testserver.Server, c *debeziumtest.Connector, table string, count int) {
	t.Helper()
	awaitRows(t, broker, c, table, func(rows []graph.Row) bool { return len(rows) == count })
}

func wantNoSecondCopy(t *testing.T, s *shop) {
	t.Helper()
	for _, warning := range s.options.Tally.Summary().Warnings {
		// On a busy machine, the connector may stall between the two events of a changed key.
		if strings.Contains(warning, "copying everything again") && !strings.Contains(warning, "changed its key") {
			t.Error(warning)
		}
	}
}

// change makes each kind of change several times. Each statement takes a new id, from first on, and a choice of a row.
func change(source *sqltest.DB, random *rand.Rand, first int) {
	const customer = "(SELECT id FROM customers ORDER BY md5((id + %[2]d)::text) LIMIT 1)"
	const order = "(SELECT id FROM orders WHERE id > 0 ORDER BY md5((id + %[2]d)::text) LIMIT 1)"
	statements := []string{
		"INSERT INTO customers VALUES (%[1]d, 'new', repeat('%[2]d', 3000)); INSERT INTO orders VALUES (%[1]d, %[1]d, 12.34)",
		"UPDATE customers SET name = 'n%[1]d' WHERE id = " + customer,
		"UPDATE customers SET story = repeat('%[1]d', 3000), photo = NULL WHERE id = " + customer,
		"UPDATE customers SET id = %[1]d WHERE id = " + customer,
		"UPDATE orders SET total = %[1]d, remark = NULL, customer = " + customer + " WHERE id = " + order,
		"UPDATE orders SET id = %[1]d WHERE id = " + order,
		"DELETE FROM orders WHERE id <> %[1]d AND id = " + order,
		"DELETE FROM customers WHERE id <> %[1]d AND id = " + customer,
	}
	for i, choice := range random.Perm(5 * len(statements)) {
		source.Run(fmt.Sprintf(statements[choice%len(statements)], first+i, random.IntN(1000)))
	}
}

func TestARelationshipWaitsForAParentThatComesLaterOnAnotherTopic(t *testing.T) {
	customers, orders := kafkatest.New(t, 1), kafkatest.New(t, 1)
	var customer debeziumtest.Table
	order := debeziumtest.Table{Columns: []string{`{"type":"int64","field":"customer"}`}}
	customers.Produce(customer.Event("r", 1))
	orders.Produce(order.Event("r", 10, `"customer":1`), order.Event("c", 20, `"customer":2`))
	s := newShop(t, neo4jtest.Empty(t), "Late", topicSource(customers.URL, customers.Name), topicSource(orders.URL, orders.Name))
	const linked = "MATCH (o:LateOrder)-->(c) WITH o, c ORDER BY o.id RETURN reduce(text = '', pair IN collect(o.id + '>' + c.id) | text + pair + ' ')"

	s.follow()
	orders.Produce(order.Event("c", 30, `"customer":3`), order.Event("u", 10, `"customer":4`))
	s.awaitValue("MATCH (o:LateOrder) RETURN count(o)", int64(3))
	s.awaitValue(linked, "")
	customers.Produce(customer.Event("c", 2), customer.Event("c", 3))
	s.awaitValue(linked, "20>2 30>3 ")

	s.stop()
	customers.Produce(customer.Event("c", 4))
	s.follow()
	s.awaitValue(linked, "10>4 20>2 30>3 ")
	s.await(s.differenceToSource)
}

func TestATopicIsMirroredWithNoJobAndGainsColumns(t *testing.T) {
	topic := kafkatest.New(t, 1)
	var table debeziumtest.Table
	topic.Produce(table.Event("r", 1), table.Event("r", 2))
	s := newShop(t, neo4jtest.Empty(t), "Inferred", "", "")
	s.job = topic.URL
	s.options.Source.Table, s.options.Source.Format = topic.Name, "debezium"
	s.follow()
	table.Columns = debeziumtest.Texts("name")
	topic.Produce(table.Event("u", 1, `"name":"Ada"`))
	s.awaitValue("MATCH (n) WHERE n.id = 1 AND NOT n:_Graphferry RETURN collect(n.name)[0]", "Ada")
}
