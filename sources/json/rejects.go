package json

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/graphferry/graphferry/graph"
)

// rejectsVersion is the newest version of the rejects file that this reader knows.
const rejectsVersion = 1

var rejectKeys = []string{"origin", "error", "row"}

// startsWithReject reports whether the object at the mark is a line of a rejects file: it starts with their three keys,
// and if it has others, one is the version. So a large document is given up at its first keys, and not read twice.
func (r *reader) startsWithReject() bool {
	d := r.decoder
	defer d.Rewind()
	var keys []string
	for err := d.Enter(); err == nil; err = d.Skip() {
		key, more, _ := d.More()
		switch {
		case !more:
			return len(keys) == len(rejectKeys)
		case len(keys) >= len(rejectKeys) && key == "rejects":
			return true
		case len(keys) < len(rejectKeys) && (!slices.Contains(rejectKeys, key) || slices.Contains(keys, key)):
			return false
		}
		keys = append(keys[:min(len(keys), len(rejectKeys))], key) // Past the three, only the last is kept.
	}
	return slices.Equal(keys, rejectKeys) // A row that was mended badly must not hide what the file is.
}

// nextReject gives the row that the next line holds, or what the path finds in that line.
func (r *reader) nextReject() (graph.Row, bool, error) {
	r.namedLines = true
	line, keys, err := r.readReject()
	err = r.endValue('{', err)
	if err != nil {
		return r.malformed(err)
	}
	version, _ := line["rejects"].(int64)
	if version > rejectsVersion {
		return graph.Row{}, false, fmt.Errorf("%s:%d: the rejects file has version %d, and this program reads up to %d: upgrade graphferry",
			r.name, r.line, version, rejectsVersion)
	}
	row, ok := line["row"].(map[string]any)
	if !ok {
		return r.badRow(line, nil, errors.New(`a line of a rejects file must have an object under "row"`))
	}
	types, _ := line["types"].(map[string]any)
	var faults []error
	for _, pointer := range slices.Sorted(maps.Keys(types)) {
		if _, err := restore(row, strings.Split(pointer, "/")[1:], graph.Text(types[pointer])); err != nil {
			faults = append(faults, fmt.Errorf("%s: %w", pointer, err))
		}
	}
	switch {
	case len(faults) > 0:
		return r.badRow(row, keys, faults[0])
	case r.options.Path == "":
		return r.row(row, keys)
	}
	return graph.Row{}, false, r.selectFrom(line, r.path.whole)
}

// readReject reads a line, and the order of its row's keys.
func (r *reader) readReject() (line map[string]any, keys []string, err error) {
	d := r.decoder
	first, _ := d.Peek()
	if first != '{' {
		value, err := d.Value()
		return map[string]any{valueColumn[0]: value}, nil, err
	}
	line = map[string]any{}
	for err = d.Enter(); err == nil; {
		key, more, moreErr := d.More()
		switch {
		case !more:
			return line, keys, moreErr
		case key == "row":
			line[key], keys, err = d.Record()
		default:
			line[key], err = d.Value()
		}
	}
	return nil, nil, err
}

var pointerUnescaper = strings.NewReplacer("~1", "/", "~0", "~")

// restore gives a kind back to the value that a JSON Pointer's tokens lead to. Whoever mended the row may have removed
// that value or put null there, which is fine. A value that no longer fits stays as it is.
func restore(value any, tokens []string, kindName string) (restored any, err error) {
	if len(tokens) == 0 {
		return restoreKind(value, kindName)
	}
	switch v := value.(type) {
	case map[string]any:
		name := pointerUnescaper.Replace(tokens[0])
		if v[name] != nil {
			v[name], err = restore(v[name], tokens[1:], kindName)
		}
	case []any:
		i, notIndex := strconv.Atoi(tokens[0])
		if notIndex == nil && i >= 0 && i < len(v) && v[i] != nil {
			v[i], err = restore(v[i], tokens[1:], kindName)
		}
	}
	return value, err
}

func restoreKind(value any, kindName string) (any, error) {
	kind := graph.KindNamed(kindName)
	if kind == graph.KindInvalid {
		return value, fmt.Errorf("%.80q is not a type", kindName)
	}
	restored, err := graph.Parse(kind, graph.Text(value))
	if err != nil {
		return value, fmt.Errorf(`%w; mend it, or remove its entry from "types"`, err)
	}
	return restored, nil
}
