package main

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"go.mongodb.org/mongo-driver/v2/bson"
	"go.mongodb.org/mongo-driver/v2/mongo"
	"go.mongodb.org/mongo-driver/v2/mongo/options"

	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/internal/dev/testserver"
	"github.com/graphferry/graphferry/internal/dev/testserver/debeziumtest"
	"github.com/graphferry/graphferry/internal/dev/testserver/kafkatest"
	"github.com/graphferry/graphferry/internal/dev/testserver/mongotest"
	"github.com/graphferry/graphferry/internal/dev/testserver/sqltest"
)

// followedShop is a source of customers and their orders.
type followedShop struct {
	// location is what sync is given, and truth a job that reads the same graph from the database itself.
	location, truth string
	// servers are those that may be restarted.
	servers []*testserver.Server
	// commit makes the edits in one transaction. One that would break a rule of the database does nothing.
	commit func(context.Context, []edit) error
}

// shopIDs holds how many ids each table's rows are drawn from. About half of them are in use.
var shopIDs = map[string]int{"customers": 300, "orders": 2000}

type editKind int

const (
	insertRow editKind = iota
	updateRow
	updateManyRows
	setLargeValue
	moveReference
	changeKey
	deleteRow
)

// edit is one write. Both tables have the fields amount, memo and customer_id, which in customers is the referrer.
type edit struct {
	kind      editKind
	table     string
	id, newID int
	amount    int
	customer  int
	memo      *string
}

// largeValueBytes is enough for PostgreSQL to store a value apart, and to leave it out of an update that keeps it.
const largeValueBytes = 8000

func randomEdits(random *rand.Rand) []edit {
	kinds := []editKind{insertRow, insertRow, updateRow, updateRow, setLargeValue, moveReference, moveReference, changeKey, deleteRow, deleteRow}
	edits := make([]edit, 1+random.IntN(5))
	for i := range edits {
		e := edit{kind: kinds[random.IntN(len(kinds))], table: []string{"customers", "orders", "orders"}[random.IntN(3)]}
		e.id, e.newID = random.IntN(shopIDs[e.table]), random.IntN(shopIDs[e.table])
		e.amount, e.customer = random.IntN(1000), random.IntN(shopIDs["customers"])
		switch {
		case i > 0 && random.IntN(3) == 0: // The same row again.
			e.table, e.id = edits[i-1].table, edits[i-1].id
		case random.IntN(300) == 0:
			e.kind = updateManyRows
		}
		if random.IntN(2) == 0 {
			noise := make([]byte, largeValueBytes/2)
			for at := range noise {
				noise[at] = byte(random.Uint32())
			}
			e.memo = new(hex.EncodeToString(noise))
		}
		edits[i] = e
	}
	return edits
}

// firstEdits fill every other id.
func firstEdits() (edits []edit) {
	for _, table := range []string{"customers", "orders"} {
		for id := 0; id < shopIDs[table]; id += 2 {
			edits = append(edits, edit{kind: insertRow, table: table, id: id, amount: id, customer: id * 7 % shopIDs["customers"], memo: new("first")})
		}
	}
	return edits
}

// shopJob is a mirror of the two sources, whose rows have their id in the given field. Rows of one amount share a node.
func shopJob(id, customers, orders string) string {
	return strings.NewReplacer("$id", id, "$customers", customers, "$orders", orders).Replace(`version: 1
mirror: true
sources: {customers: {$customers}, orders: {$orders}}
nodes:
  - {source: customers, label: Customer, key: {id: $id}, properties: [amount, memo]}
  - {source: orders, label: Order, key: {id: $id}, properties: [amount, memo]}
  - {source: orders, label: Amount, key: [amount]}
relationships:
  - {source: customers, type: REFERRED, where: customer_id != null, start: {label: Customer, key: {id: customer_id}, missing: skip}, end: {label: Customer, key: {id: $id}}}
  - {source: orders, type: PLACED, where: customer_id != null, start: {label: Customer, key: {id: customer_id}, missing: skip}, end: {label: Order, key: {id: $id}}}
  - {source: orders, type: COSTS, start: {label: Order, key: {id: $id}}, end: {label: Amount, key: [amount]}}
`)
}

func tableSource(location, table string) string {
	return fmt.Sprintf("location: %q, table: %q", location, table)
}

const followedTables = `
CREATE TABLE customers (id int PRIMARY KEY, amount int, memo text, customer_id int REFERENCES customers ON UPDATE CASCADE ON DELETE SET NULL);
CREATE TABLE orders (id int PRIMARY KEY, amount int, memo text, customer_id int REFERENCES customers ON UPDATE CASCADE ON DELETE SET NULL);`

// postgresShop is followed with no job file.
func postgresShop(t *testing.T) followedShop {
	server := testserver.Private(t, sqltest.PostgresSpec())
	db := sqltest.PostgresOn(t, server, followedTables)
	shop := followedShop{location: db.URL, servers: []*testserver.Server{server}}
	shop.commit = func(ctx context.Context, edits []edit) error {
		var script strings.Builder
		for _, e := range edits {
			script.WriteString(e.sql() + ";\n")
		}
		_, err := db.ExecContext(ctx, script.String())
		return err
	}
	if err := shop.commit(t.Context(), firstEdits()); err != nil {
		t.Fatal(err)
	}
	shop.truth = newCLI(t).run(exitDone, "infer", "--sync", db.URL).stdout
	return shop
}

func (e edit) sql() string {
	memo, customer := "NULL", fmt.Sprintf("(SELECT id FROM customers WHERE id = %d)", e.customer)
	if e.memo != nil {
		memo = "'" + *e.memo + "'"
	}
	update := func(assignment string) string {
		return fmt.Sprintf("UPDATE %s SET %s WHERE id = %d", e.table, assignment, e.id)
	}
	switch e.kind {
	case insertRow:
		return fmt.Sprintf("INSERT INTO %s VALUES (%d, %d, %s, %s) ON CONFLICT DO NOTHING", e.table, e.id, e.amount, memo, customer)
	case updateRow:
		return update(fmt.Sprint("amount = ", e.amount))
	case updateManyRows:
		return fmt.Sprintf("UPDATE %s SET amount = amount + 1 WHERE id >= %d", e.table, e.id)
	case setLargeValue:
		return update("memo = " + memo)
	case moveReference:
		return update("customer_id = " + customer)
	case changeKey:
		return update(fmt.Sprint("id = ", e.newID)) + fmt.Sprintf(" AND NOT EXISTS (SELECT FROM %s WHERE id = %d)", e.table, e.newID)
	default:
		return fmt.Sprintf("DELETE FROM %s WHERE id = %d", e.table, e.id)
	}
}

// debeziumShop is the same database, followed through its topics.
func debeziumShop(t *testing.T) followedShop {
	shop := postgresShop(t)
	broker := testserver.Private(t, kafkatest.Spec())
	worker := testserver.Private(t, debeziumtest.Spec(broker.Address()))
	connector := debeziumtest.Capture(t, worker, shop.location, map[string]string{"retriable.restart.connector.wait.ms": "1000"})
	topic := func(table string) string {
		return tableSource(kafkatest.URL(broker), connector.Topic(table)) + ", format: debezium"
	}
	shop.truth = shopJob("id", tableSource(shop.location, "customers"), tableSource(shop.location, "orders"))
	shop.location = testfiles.Write(t, "shop.yaml", shopJob("id", topic("customers"), topic("orders")))
	shop.servers = append(shop.servers, broker)
	return shop
}

// mongoShop has references that lead nowhere, and orders that leave and enter their source's filter.
func mongoShop(t *testing.T) followedShop {
	server := testserver.Private(t, mongotest.Spec())
	url := mongotest.URL(server, "shop")
	client, err := mongo.Connect(options.Client().ApplyURI(url))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = client.Disconnect(context.Background()) })
	shop := followedShop{servers: []*testserver.Server{server}}
	shop.truth = shopJob("_id", tableSource(url, "customers"), tableSource(url, "orders")+`, query: '{"amount": {"$gte": 100}}'`)
	shop.location = testfiles.Write(t, "shop.yaml", shop.truth)
	shop.commit = func(ctx context.Context, edits []edit) error {
		return client.UseSession(ctx, func(ctx context.Context) error {
			_, err := mongo.SessionFromContext(ctx).WithTransaction(ctx, func(ctx context.Context) (any, error) {
				for _, e := range edits {
					if err := e.applyTo(ctx, client.Database("shop").Collection(e.table)); err != nil {
						return nil, err
					}
				}
				return nil, nil
			})
			return err
		})
	}
	if err := shop.commit(t.Context(), firstEdits()); err != nil {
		t.Fatal(err)
	}
	return shop
}

func (e edit) applyTo(ctx context.Context, collection *mongo.Collection) (err error) {
	row := bson.M{"_id": e.id}
	switch e.kind {
	case insertRow:
		fields := bson.M{"amount": e.amount, "memo": e.memo, "customer_id": e.customer}
		_, err = collection.UpdateOne(ctx, row, bson.M{"$setOnInsert": fields}, options.UpdateOne().SetUpsert(true))
	case updateRow:
		_, err = collection.UpdateOne(ctx, row, bson.M{"$set": bson.M{"amount": e.amount}})
	case updateManyRows:
		_, err = collection.UpdateMany(ctx, bson.M{"_id": bson.M{"$gte": e.id}}, bson.M{"$inc": bson.M{"amount": 1}})
	case setLargeValue:
		_, err = collection.UpdateOne(ctx, row, bson.M{"$set": bson.M{"memo": e.memo}})
	case moveReference:
		_, err = collection.UpdateOne(ctx, row, bson.M{"$set": bson.M{"customer_id": e.customer}})
	case changeKey:
		err = e.moveDocument(ctx, collection)
	default:
		_, err = collection.DeleteOne(ctx, row)
	}
	return err
}

// moveDocument deletes a document and writes it again, since an _id can't change.
func (e edit) moveDocument(ctx context.Context, collection *mongo.Collection) error {
	var document bson.M
	err := collection.FindOneAndDelete(ctx, bson.M{"_id": e.id}).Decode(&document)
	if errors.Is(err, mongo.ErrNoDocuments) {
		return nil
	}
	if err != nil {
		return err
	}
	document["_id"] = e.newID
	_, err = collection.ReplaceOne(ctx, bson.M{"_id": e.newID}, document, options.Replace().SetUpsert(true))
	return err
}
