package json

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/syntax/jsonvalue"
)

// layout is what the top-level values so far say of the file.
type layout struct {
	values int64
	// start is the line on which the last one began.
	start int64
	// sawLine is true after an object that ended on the line where it began, and sawBlock after one that did not.
	sawLine, sawBlock bool
}

// inLines reports whether the input is known to have one record a line.
func (r *reader) inLines() bool { return (r.namedLines || r.sawLine) && !r.sawBlock }

// nextTopLevel begins a top-level value. One that should be a line is checked whole before any row comes of it.
func (r *reader) nextTopLevel() (graph.Row, bool, error) {
	d := r.decoder
	first, err := d.Peek()
	if err != nil {
		return graph.Row{}, false, err
	}
	r.start, r.line = d.Line(), d.Line()
	d.Mark()
	defer d.Release()
	r.values++
	if r.values == 1 {
		r.rejects = r.options.Format == "rejects" || first == '{' && r.startsWithReject()
	}
	holdsRecords := first == '[' && (!r.namedLines || r.startsListOfObjects())
	switch {
	case r.rejects:
		return r.nextReject()
	case r.options.Path == "" && !holdsRecords:
		record, keys, err := d.RecordOf(r.wanted())
		err = r.endValue(first, err)
		if err != nil {
			return r.malformed(err)
		}
		return r.row(record, keys)
	case r.inLines() && (r.values > 1 || !holdsRecords):
		if err := r.endValue(first, d.Skip()); err != nil {
			return r.malformed(err)
		}
		d.Rewind()
	}
	if holdsRecords && r.options.Path == "" && r.values == 2 && !r.startsListOfObjects() {
		r.options.Notef("%s has several arrays, and each item is a row; --format jsonl makes each array a row", r.name)
	}
	return r.visit(0)
}

// startsListOfObjects looks into the array at the mark.
func (r *reader) startsListOfObjects() bool {
	d := r.decoder
	defer d.Rewind()
	if d.Enter() != nil {
		return false
	}
	_, more, _ := d.More()
	if !more {
		return false
	}
	first, _ := d.Peek()
	return first == '{'
}

// endValue checks what follows a top-level value that was read without an error, and learns the layout from it.
func (r *reader) endValue(first byte, err error) error {
	if err != nil {
		return err
	}
	lineEnds, err := r.decoder.EndOfValue()
	if err == nil && first == '{' {
		r.sawBlock = r.sawBlock || r.decoder.Line() > r.start
		r.sawLine = r.sawLine || lineEnds
	}
	return err
}

// maxOverrun is how many lines after an unfinished one its fault may show. Those are read again, so without a bound
// a comment that opens on every other line would take quadratic time.
const maxOverrun = 100

// malformed makes a bad row of the line at the mark, if it is safe to say that the next line starts a new record.
// A file that is cut off, or a fault in a record of several lines, ends the stream.
func (r *reader) malformed(err error) (graph.Row, bool, error) {
	fault, ok := errors.AsType[*jsonvalue.SyntaxError](err)
	if !ok || r.sawBlock {
		return graph.Row{}, false, err
	}
	r.decoder.Rewind()
	line, following, lineErr := r.decoder.RestOfLine()
	if lineErr != nil {
		return graph.Row{}, false, lineErr
	}
	onItsLine := fault.Line == r.line && !fault.CutOff
	continued := len(following) > 0 && bytes.IndexByte([]byte(" \t\",]}"), following[0]) >= 0
	cause := fmt.Errorf("invalid JSON at column %d: %s", fault.Column, fault.Cause)
	switch {
	case onItsLine && (r.inLines() && !continued || isObject(following)):
	case r.inLines() && isObject(following) && fault.Line-r.line <= maxOverrun:
		cause = errors.New("invalid JSON: the line ends before its record does")
	default:
		return graph.Row{}, false, err
	}
	return r.badRow(string(line), nil, cause)
}

func isObject(line []byte) bool { return bytes.HasPrefix(line, []byte("{")) && json.Valid(line) }
