package debeziumtest

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/graphferry/graphferry/internal/dev/testserver"
)

// Connector sends the changes of one database to Kafka.
type Connector struct {
	// Name is the connector's name, its slot's, and the start of its topics' names.
	Name string

	worker   *testserver.Server
	schema   string
	settings map[string]string
}

// Capture is [Start] for a test. The connector ends with the test.
func Capture(t testing.TB, worker *testserver.Server, location string, settings map[string]string) *Connector {
	t.Helper()
	c, err := Start(t.Context(), worker, location, settings)
	testserver.Need(t, err)
	t.Cleanup(func() { _ = c.Stop(context.Background()) }) // The test may have killed the worker.
	return c
}

// Start has a worker from [Spec] capture all tables of a postgres:// or mysql:// location, with the settings that the
// manual recommends and then the given ones. It returns once the snapshot is taken. Its events may still be on their way.
func Start(ctx context.Context, worker *testserver.Server, location string, settings map[string]string) (*Connector, error) {
	database, err := url.Parse(location)
	if err != nil {
		return nil, err
	}
	c := &Connector{Name: "c_" + strings.ToLower(rand.Text()[:12]), worker: worker}
	c.configure(database)
	maps.Copy(c.settings, settings)
	return c, c.Register(ctx)
}

func (c *Connector) configure(database *url.URL) {
	password, _ := database.User.Password()
	name := strings.TrimPrefix(database.Path, "/")
	c.settings = map[string]string{
		"topic.prefix":      c.Name,
		"database.hostname": database.Hostname(),
		"database.port":     database.Port(),
		"database.user":     database.User.Username(),
		"database.password": password,

		"skipped.operations":                        "none",
		"column.propagate.source.type":              ".*",
		"value.converter":                           "org.apache.kafka.connect.json.JsonConverter",
		"value.converter.replace.null.with.default": "false",

		"poll.interval.ms":                          "10",
		"heartbeat.interval.ms":                     "1000",
		"topic.creation.default.replication.factor": "1",
		"topic.creation.default.partitions":         "1",
	}
	if database.Scheme == "mysql" {
		c.schema = name
		maps.Copy(c.settings, map[string]string{
			"connector.class":               "io.debezium.connector.mysql.MySqlConnector",
			"database.include.list":         name,
			"database.server.id":            strconv.Itoa(1000 + int(time.Now().UnixMicro()%1e9)),
			"bigint.unsigned.handling.mode": "precise",
			"include.schema.changes":        "false",
			"schema.history.internal":       "io.debezium.relational.history.MemorySchemaHistory",
		})
		return
	}
	c.schema = "public"
	maps.Copy(c.settings, map[string]string{
		"connector.class":        "io.debezium.connector.postgresql.PostgresConnector",
		"database.dbname":        name,
		"plugin.name":            "pgoutput",
		"slot.name":              c.Name,
		"interval.handling.mode": "string",
	})
}

// Topic returns the name of a table's topic, which exists from the table's first event on.
func (c *Connector) Topic(table string) string { return c.Name + "." + c.schema + "." + table }

// Register gives the worker the connector again, as is needed after the worker's restart, and waits as [Start] does.
func (c *Connector) Register(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, 5*time.Minute)
	defer cancel()
	if _, err := call(ctx, c.worker, http.MethodPut, "/connectors/"+c.Name+"/config", c.settings); err != nil {
		return err
	}
	for {
		if err := c.Failure(ctx); err != nil {
			return err
		}
		// A heartbeat follows the snapshot.
		topics, err := call(ctx, c.worker, http.MethodGet, "/connectors/"+c.Name+"/topics", nil)
		if err != nil || bytes.Contains(topics, []byte("heartbeat")) {
			return err
		}
		time.Sleep(100 * time.Millisecond)
	}
}

// Failure returns the error with which the connector has given up, if it has.
func (c *Connector) Failure(ctx context.Context) error {
	status, err := call(ctx, c.worker, http.MethodGet, "/connectors?expand=status", nil)
	if err != nil {
		return err
	}
	var connectors map[string]json.RawMessage
	if err := json.Unmarshal(status, &connectors); err != nil {
		return err
	}
	if bytes.Contains(connectors[c.Name], []byte(`"FAILED"`)) {
		return fmt.Errorf("the connector has failed: %.6000s", connectors[c.Name])
	}
	return nil
}

// Stop removes the connector. Its topics and its slot stay.
func (c *Connector) Stop(ctx context.Context) error {
	_, err := call(ctx, c.worker, http.MethodDelete, "/connectors/"+c.Name, nil)
	return err
}

func call(ctx context.Context, worker *testserver.Server, method, path string, settings map[string]string) ([]byte, error) {
	var body bytes.Buffer
	if settings != nil {
		if err := json.NewEncoder(&body).Encode(settings); err != nil {
			return nil, err
		}
	}
	request, err := http.NewRequestWithContext(ctx, method, "http://"+worker.Address()+path, &body)
	if err != nil {
		return nil, err
	}
	request.Header.Set("Content-Type", "application/json")
	request.Close = true
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	if err == nil && response.StatusCode >= http.StatusMultipleChoices {
		err = fmt.Errorf("%s %s: %s: %s", method, path, response.Status, answer)
	}
	return answer, err
}
