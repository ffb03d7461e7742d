package kafka_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/testserver"
	"github.com/graphferry/graphferry/internal/dev/testserver/debeziumtest"
	"github.com/graphferry/graphferry/internal/dev/testserver/kafkatest"
	"github.com/graphferry/graphferry/internal/stores/changefeed"
	"github.com/graphferry/graphferry/sources"
)

// eventFollower drives a feed as the engine does.
type eventFollower struct {
	changefeed.Feed
	t         *testing.T
	positions changefeed.Positions
	warnings  string
}

// followEvents restarts a feed of topics, as the sources a, b and so on. Each source after the first has id as text.
func followEvents(t *testing.T, topics ...*kafkatest.Topic) *eventFollower {
	t.Helper()
	f := &eventFollower{t: t}
	tables := map[string]changefeed.Table{}
	var o sources.Options
	for i, topic := range topics {
		reader, err := tableOf(topic)(t.Context(), t, o)
		testserver.Need(t, err)
		followable, _ := graph.As[changefeed.Followable](reader)
		tables[string(rune('a'+i))], err = followable.Followed(t.Context())
		testserver.Need(t, errors.Join(err, reader.Close()))
		o.Types = map[string]string{"id": "string"}
	}
	var err error
	f.Feed, err = tables["a"].Connect(t.Context(), tables, changefeed.Config{Warn: func(message string) { f.warnings += message + "\n" }})
	testserver.Need(t, err)
	t.Cleanup(func() { testserver.Need(t, f.Close()) })
	f.restart()
	return f
}

// restart returns the first source's rows.
func (f *eventFollower) restart() string {
	f.t.Helper()
	var err error
	f.positions, err = f.Restart(f.t.Context())
	testserver.Need(f.t, err)
	reader, err := f.Open(f.t.Context(), "a", sources.Options{})
	testserver.Need(f.t, err)
	return showRows(f.t, reader)
}

func (f *eventFollower) resume() error { return f.Resume(f.t.Context(), f.positions) }

// window asks for one change. It returns the first window that has any, or the error.
func (f *eventFollower) window() (changes []string, err error) {
	for deadline := time.Now().Add(3 * time.Minute); len(changes) == 0 && time.Now().Before(deadline); {
		window, err := f.Next(f.t.Context(), changefeed.Limit{Wait: time.Second, Changes: 1}, func(c changefeed.Change) error {
			changes = append(changes, showChange(c))
			return nil
		})
		if err != nil {
			return nil, err
		}
		f.positions = window.Positions
	}
	return changes, nil
}

func showChange(c changefeed.Change) string {
	switch {
	case c.Kind == changefeed.Truncate:
		return c.Source + " truncate"
	case c.Kind == changefeed.Delete:
		return fmt.Sprint(c.Source, " delete ", c.Key)
	case c.Err != nil:
		return fmt.Sprint(c.Source, " bad ", c.Key)
	case c.Unsent != nil:
		return fmt.Sprint(c.Source, " put ", c.Key, " with ", c.Unsent, " of ", c.FormerKey)
	}
	return fmt.Sprint(c.Source, " put ", c.Key, " ", graph.Text(c.Row.Values))
}

func (f *eventFollower) wantWindow(want ...string) {
	f.t.Helper()
	got, err := f.window()
	if err != nil || !slices.Equal(got, want) {
		f.t.Fatalf("got %q and the error %v, want %q", got, err, want)
	}
}

func (f *eventFollower) wantError(want error) {
	f.t.Helper()
	got, err := f.window()
	if !errors.Is(err, want) {
		f.t.Fatalf("got %q and the error %v, want %v", got, err, want)
	}
}

func TestDebeziumFeedGivesEachChangeToEachSourceAndResumes(t *testing.T) {
	notes, one, other := newNotes(), kafkatest.New(t, 1), kafkatest.New(t, 1)
	one.Produce(notes.Event("r", 1, `"note":"a"`))
	f := followEvents(t, one, one, other)
	one.Produce(notes.Event("c", 2, `"note":"b"`), notes.Event("d", 1), debeziumtest.Tombstone(1), notes.Event("u", 2, unsentNote))
	f.wantWindow(`a put [id=2] {"id":2,"note":"b"}`, `b put [id=2] {"id":"2","note":"b"}`)
	testserver.Need(t, f.resume())
	f.wantWindow("a delete [id=1]", "b delete [id=1]")
	f.wantWindow("a put [id=2] with [note] of []", "b put [id=2] with [note] of []")

	other.Begin("never committed")(false)
	other.Publish("no event")
	other.Produce(notes.Event("t", 0))
	f.wantWindow("c bad []")
	f.wantWindow("c truncate")
}

func TestDebeziumFeedReadsThePositionsOfItsFirstVersion(t *testing.T) {
	notes, topic := newNotes(), kafkatest.New(t, 1)
	f := followEvents(t, topic)
	topic.Produce(notes.Event("c", 1, `"note":"a"`), notes.Event("c", 2, `"note":"b"`))
	_, id, _ := strings.Cut(f.positions["a"], `"id":"`)
	f.positions["a"] = fmt.Sprintf(`debezium1 {"topic":%q,"id":"%.22s","offsets":[1],"state":{"key":["id"],"table":"..t",`+
		`"columns":[{"name":"id","type":"integer"},{"name":"note","type":"string"}]}}`, topic.Name, id)
	testserver.Need(t, f.resume())
	f.wantWindow(`a put [id=2] {"id":2,"note":"b"}`)
	if f.warnings != "" {
		t.Error(f.warnings)
	}
}

func TestDebeziumFeedKeepsAChangedKeyInOneWindow(t *testing.T) {
	notes, topic, in := newNotes(), kafkatest.New(t, 2), debeziumtest.In
	topic.Produce(in(1, notes.Event("c", 1, `"note":"large"`)))
	f := followEvents(t, topic)
	deletion, creation := notes.Move(1, 2, unsentNote)
	topic.Produce(in(0, creation), in(1, deletion), in(1, debeziumtest.Tombstone(1)))
	f.wantWindow("a delete [id=1]", "a put [id=2] with [note] of [id=1]")

	// If the first copy falls between the two events, only the topic still has the value.
	deletion, creation = notes.Move(2, 3, unsentNote)
	topic.Produce(in(0, deletion))
	f.restart()
	topic.Produce(in(1, creation))
	f.wantError(changefeed.ErrReshaped)
	got := f.restart()
	if got != `{"id":3,"note":"large"}` {
		t.Errorf("got %s", got)
	}
}

func TestDebeziumFeedPutsATruncationInItsPlace(t *testing.T) {
	notes, topic, in := newNotes(), kafkatest.New(t, 2), debeziumtest.In
	f := followEvents(t, topic)
	before := notes.Event("c", 1, `"note":"before"`)
	topic.Produce(in(1, notes.Event("t", 0)))
	f.wantWindow("a truncate")
	testserver.Need(t, f.resume())
	truncation := notes.Event("t", 0)
	topic.Produce(before, notes.Event("c", 2, `"note":"after"`))
	f.wantWindow(`a put [id=2] {"id":2,"note":"after"}`)
	topic.Produce(in(1, truncation))
	f.wantError(changefeed.ErrReshaped)
	got := f.restart()
	if got != `{"id":2,"note":"after"}` {
		t.Errorf("got %s", got)
	}
}

func TestDebeziumFeedFindsNewPartitions(t *testing.T) {
	notes, topic, in := newNotes(), kafkatest.New(t, 1), debeziumtest.In
	f := followEvents(t, topic)
	topic.Grow(2)
	topic.Produce(in(1, notes.Event("d", 1)))
	testserver.Need(t, f.resume())
	f.wantWindow("a delete [id=1]")
	topic.Grow(3)
	topic.Produce(in(2, notes.Event("d", 2)))
	f.wantWindow("a delete [id=2]")
}

func TestDebeziumFeedTellsOfOtherColumns(t *testing.T) {
	notes, topic := newNotes(), kafkatest.New(t, 1)
	topic.Produce(notes.Event("c", 1, `"note":"a"`))
	f := followEvents(t, topic)
	notes.Columns = debeziumtest.Texts("note", "tag")
	topic.Produce(notes.Event("d", 2))
	f.wantWindow("a delete [id=2]")

	testserver.Need(t, f.resume())
	notes.Columns = debeziumtest.Texts("tag")
	topic.Produce(notes.Event("d", 3))
	f.wantError(changefeed.ErrReshaped)
	got := f.restart()
	if got != `{"id":1,"tag":null}` {
		t.Errorf("got %s", got)
	}

	topic.Trim(0, 1)
	notes.Columns = nil
	topic.Produce(notes.Event("d", 4))
	f.wantWindow("a delete [id=4]")
	for _, want := range []string{"the column tag is new", "no longer have tag, and the rows can't be read again"} {
		if !strings.Contains(f.warnings, want) {
			t.Errorf("got the warnings %q, want %q", f.warnings, want)
		}
	}
}

func TestDebeziumFeedKnowsWhenItsPositionIsLost(t *testing.T) {
	notes := newNotes()
	for name, lose := range map[string]func(*kafkatest.Topic){
		"retention": func(topic *kafkatest.Topic) {
			topic.Produce(notes.Event("d", 1), notes.Event("d", 2))
			topic.Trim(0, 1)
		},
		"a new topic": (*kafkatest.Topic).Recreate,
	} {
		t.Run(name, func(t *testing.T) {
			topic := kafkatest.New(t, 1)
			f := followEvents(t, topic)
			lose(topic)
			f.wantError(graph.ErrPositionLost)
			if err := f.resume(); !errors.Is(err, graph.ErrPositionLost) {
				t.Errorf("resuming gave %v", err)
			}
		})
	}
}

func TestDebeziumFeedOutlastsTheBroker(t *testing.T) {
	t.Parallel()
	broker := testserver.Private(t, kafkatest.Spec())
	notes, topic := newNotes(), kafkatest.On(t, broker, 1)
	f := followEvents(t, topic)
	topic.Produce(notes.Event("d", 1))
	f.wantWindow("a delete [id=1]")
	broker.Kill()
	if _, err := f.window(); !changefeed.IsPassing(err) {
		t.Fatalf("got %v, want a passing error", err)
	}
	testserver.Need(t, broker.Restart(t.Context()))
	topic.Produce(notes.Event("d", 2))
	testserver.Need(t, f.resume())
	f.wantWindow("a delete [id=2]")
}
