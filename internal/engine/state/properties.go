package state

import (
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/cursor"
)

// The names under which a [Job] is stored, as the properties of one node.
const (
	input       = "input"
	unsafeStep  = "unsafe_step"
	lastRun     = "last_run"
	lastError   = "last_error"
	rows        = "rows"
	rejected    = "rejected"
	lastSuccess = "last_success"
	syncedInput = "synced_input"
	allLanded   = "all_landed"
	generation  = "generation"
	tokens      = "tokens"
	counts      = "counts"
	// These are followed by a source's name.
	cursorOf   = "cursor."
	positionOf = "position."

	// Version 2 of the bookkeeping adds these. A cursor with no columns is from version 1.
	owned         = "owned"
	labelsOverlap = "labels_overlap"
	flattened     = "flattened"
	index         = "index"
	window        = "window"
	retained      = "retained"
	columnsOf     = "columns."
	parsesTimesOf = "parses_times."
)

// The properties that another run removes to make the job forget what it has read and written.
const (
	JobDigestProperty = "job_digest"
	InputProperty     = input
)

// Properties returns the job's stored form, as graph values with no null.
func (j Job) Properties() map[string]any {
	stored := map[string]any{}
	putText := func(name, text string) {
		if text != "" {
			stored[name] = text
		}
	}
	if j.Unfinished != (Unfinished{}) {
		putText(input, j.Unfinished.Input)
		stored[unsafeStep] = int64(j.Unfinished.UnsafeStep)
	}
	if !j.LastRun.At.IsZero() {
		stored[lastRun] = graph.DateTimeOf(j.LastRun.At)
		stored[rows] = j.LastRun.Rows
		stored[rejected] = j.LastRun.Rejected
		putText(lastError, j.LastRun.Error)
	}
	if !j.LastSuccess.IsZero() {
		stored[lastSuccess] = graph.DateTimeOf(j.LastSuccess)
		stored[allLanded] = j.Synced.AllLanded
		stored[labelsOverlap] = j.Synced.LabelsOverlap
	}
	putText(JobDigestProperty, j.Synced.JobDigest)
	putText(syncedInput, j.Synced.Input)
	putText(generation, j.Synced.Generation)
	putText(index, j.Synced.Index)
	putText(window, j.Synced.Window)
	if j.Retained > 0 {
		stored[retained] = j.Retained
	}
	putCounts(stored, j.Synced.Counts)
	for source, c := range j.Synced.Cursors {
		stored[cursorOf+source] = cursor.Storable(c.Value)
		stored[parsesTimesOf+source] = c.ParsesTimes
		putText(columnsOf+source, c.Columns)
	}
	for source, position := range j.Synced.Positions {
		stored[positionOf+source] = position
	}
	if len(j.Owned) > 0 {
		stored[owned] = j.Owned.encode()
	}
	if len(j.Flattened) > 0 {
		text, _ := json.Marshal(j.Flattened) // Texts always have a JSON form.
		stored[flattened] = string(text)
	}
	return stored
}

func putCounts(stored map[string]any, all Counts) {
	if len(all) == 0 {
		return
	}
	var names, numbers []any
	for _, token := range all.Tokens() {
		names = append(names, string(token))
		numbers = append(numbers, all[token])
	}
	stored[tokens] = names
	stored[counts] = numbers
}

// FromProperties reads any version of a job's stored form.
func FromProperties(stored map[string]any) (Job, error) {
	j := Job{
		Unfinished:  Unfinished{Input: as[string](stored[input]), UnsafeStep: int(as[int64](stored[unsafeStep]))},
		LastSuccess: instant(stored[lastSuccess]),
		LastRun: LastRun{
			At: instant(stored[lastRun]), Error: as[string](stored[lastError]),
			Rows: as[int64](stored[rows]), Rejected: as[int64](stored[rejected]),
		},
		Synced:   syncedOf(stored),
		Retained: as[int64](stored[retained]),
	}
	if stored[owned] != nil {
		ownership, err := decodeOwnership(as[string](stored[owned]))
		if err != nil {
			return j, damaged(owned, err)
		}
		j.Owned = ownership
	}
	if stored[flattened] != nil {
		if err := json.Unmarshal([]byte(as[string](stored[flattened])), &j.Flattened); err != nil {
			return j, damaged(flattened, err)
		}
	}
	return j, nil
}

func damaged(property string, cause error) error {
	return fmt.Errorf("the property %s of the job's _Graphferry node is damaged (%w): remove it", property, cause)
}

func syncedOf(stored map[string]any) Synced {
	synced := Synced{
		JobDigest: as[string](stored[JobDigestProperty]), Input: as[string](stored[syncedInput]),
		AllLanded: as[bool](stored[allLanded]), Generation: as[string](stored[generation]),
		LabelsOverlap: as[bool](stored[labelsOverlap]), Index: as[string](stored[index]), Window: as[string](stored[window]),
		Counts: Counts{}, Cursors: map[string]cursor.Stored{}, Positions: map[string]string{},
	}
	numbers := as[[]any](stored[counts])
	for i, name := range as[[]any](stored[tokens]) {
		token := Token(as[string](name))
		if len(token) <= len("()") || i >= len(numbers) {
			synced.JobDigest = ""
			continue
		}
		synced.Counts[token] = as[int64](numbers[i])
	}
	for name, value := range stored {
		source, ok := strings.CutPrefix(name, cursorOf)
		if ok {
			synced.Cursors[source] = cursor.Stored{
				Value:       cursor.FromStorable(value),
				Columns:     as[string](stored[columnsOf+source]),
				ParsesTimes: as[bool](stored[parsesTimesOf+source]),
			}
		}
		source, isPosition := strings.CutPrefix(name, positionOf)
		if isPosition {
			synced.Positions[source] = as[string](value)
		}
	}
	return synced
}

// as returns a value of the expected type, and else that type's zero.
func as[T any](value any) T {
	typed, _ := value.(T)
	return typed
}

func instant(value any) time.Time {
	moment, ok := value.(graph.DateTime)
	if !ok {
		return time.Time{}
	}
	return moment.UTC()
}
