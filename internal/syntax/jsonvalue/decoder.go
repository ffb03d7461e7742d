// Package jsonvalue reads JSON as graph values: 1 is an int64 and 1.0 a float64.
//
// Three things in valid JSON have no exact value: a number out of range, which becomes text; a repeated key, whose last
// value wins; and half a surrogate pair, which becomes U+FFFD. A [Decoder] warns of them, and [Parse] refuses them.
package jsonvalue

import (
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/graphferry/graphferry/internal/files/limit"
	"github.com/graphferry/graphferry/internal/files/textenc"
	"github.com/graphferry/graphferry/internal/usage/once"
	"github.com/graphferry/graphferry/sources"
)

// ErrInexact is wrapped by the error of [Parse] for valid JSON that no value holds exactly.
var ErrInexact = errors.New("JSON that can't be kept exactly")

// SyntaxError is malformed or cut-off JSON.
type SyntaxError struct {
	Name         string // empty from Parse
	Line, Column int64  // the column counts bytes
	Cause        string
	// CutOff is true if the input ended too soon.
	CutOff bool
}

func (e *SyntaxError) Error() string {
	if e.Name == "" {
		return fmt.Sprintf("invalid JSON at line %d, column %d: %s", e.Line, e.Column, e.Cause)
	}
	return fmt.Sprintf("%s:%d: invalid JSON at column %d: %s", e.Name, e.Line, e.Column, e.Cause)
}

// Parse reads one value of strict JSON. Its size has no limit here, since no flag could raise that.
func Parse(data []byte) (any, error) {
	d := &Decoder{buf: data, end: io.EOF, strict: true}
	d.start(sources.Options{Limits: sources.Limits{MaxRecordSize: math.MaxInt64}})
	return d.only()
}

// ParseWarning is [Parse] with the options' limits, and with their warnings in place of [ErrInexact].
// The warnings name the source but no place, so that they repeat from one document to the next.
func ParseWarning(data []byte, source string, options sources.Options) (any, error) {
	d := &Decoder{buf: data, end: io.EOF, strict: true}
	d.start(options)
	d.warn = func(kind, _ string) { options.Warnf("%s: %s", source, kind) }
	return d.only()
}

func (d *Decoder) only() (any, error) {
	value, err := d.Value()
	if errors.Is(err, io.EOF) {
		return nil, d.unexpected(0, "a value")
	}
	if err != nil {
		return nil, err
	}
	_, more := d.peek()
	if more {
		return nil, d.unexpected(0, "the end")
	}
	if d.inexact != nil {
		return nil, d.inexact
	}
	return value, nil
}

// Decoder reads a stream of UTF-8 JSON values, each whole or piece by piece. Like APOC it accepts comments, NaN and
// Infinity. It never waits for input beyond the piece that it was asked for.
type Decoder struct {
	in      io.Reader
	name    string
	strict  bool
	warn    func(kind, example string)
	inexact error

	limits             sources.Limits
	maxDepth           int
	maxSize, maxMemory int64

	buf []byte
	end error // why no more can be read
	// base is the offset of buf[0] in the stream.
	base int64
	pos  int
	place
	// mark is where the buffer must be kept from, if marked.
	mark   bookmark
	marked bool
	// valueStart is the offset of the value being built, or -1.
	valueStart int64
	// room is how much more memory the record may take.
	room int64
	// wanted are the fields to build; see RecordOf.
	wanted []string

	// open holds the containers that were entered.
	open []container

	// keys are recent keys, by their hash, and columns are the last record's.
	keys    *[512]string
	columns []string
	// names and items are stacks of what the containers being built hold so far.
	names   []string
	items   []any
	scratch []byte

	sawDollar bool
}

type place struct{ line, lineStart int64 }

type container struct {
	closer  byte
	started bool
}

// NewDecoder returns a decoder with the options' limits and warnings. Errors start with the name.
func NewDecoder(in io.Reader, name string, options sources.Options) *Decoder {
	d := &Decoder{in: in, name: name, buf: make([]byte, 0, 64<<10), keys: new([512]string)}
	d.start(options)
	var warned once.Warnings
	d.warn = func(kind, example string) {
		if warned.IsNew(name, kind, options.Warn) {
			options.Warnf("%s:%d: %s (the first is %.80q)", name, d.line, kind, example)
		}
	}
	return d
}

func (d *Decoder) start(options sources.Options) {
	d.line, d.valueStart = 1, -1
	d.limits, d.maxDepth = options.Limits, limit.Depth(options.Limits)
	d.maxSize, d.maxMemory = limit.RecordSize(options.Limits), limit.Memory(options.Limits)
}

// Line returns the current line: after Peek, the line on which the next piece starts.
func (d *Decoder) Line() int64 { return d.line }

// SawDollarKey reports whether any key so far has started with $, as those do that tag a value with its type.
func (d *Decoder) SawDollarKey() bool { return d.sawDollar }

// Peek returns the first byte of the next piece, or io.EOF at the end of the input outside any container.
func (d *Decoder) Peek() (byte, error) {
	c, ok := d.peek()
	switch {
	case ok:
		return c, nil
	case len(d.open) == 0 && errors.Is(d.end, io.EOF):
		return 0, io.EOF
	}
	return 0, d.unexpected(0, "a value")
}

// Value reads the next value whole.
func (d *Decoder) Value() (any, error) {
	value, _, err := d.read(false)
	return value, err
}

// Record is Value, and also gives an object's keys in their order. Records with the same keys share that slice.
func (d *Decoder) Record() (value any, keys []string, err error) { return d.read(true) }

// RecordOf is Record for a caller that needs only some of an object's fields, or all if wanted is nil. The others are
// checked, and are null.
func (d *Decoder) RecordOf(wanted []string) (value any, keys []string, err error) {
	d.wanted = wanted
	defer func() { d.wanted = nil }()
	return d.read(true)
}

func (d *Decoder) read(ordered bool) (value any, keys []string, err error) {
	c, err := d.Peek()
	if err != nil {
		return nil, nil, err
	}
	d.valueStart, d.names, d.items = d.offset(), d.names[:0], d.items[:0]
	if !d.marked {
		d.room = d.maxMemory
	}
	if c == '{' && ordered {
		value, err = d.object(len(d.open)+1, true)
		keys = d.columns
	} else {
		value, err = d.value(len(d.open))
	}
	if err == nil && d.offset()-d.valueStart > d.maxSize {
		err = d.tooLarge()
	}
	d.valueStart = -1
	if err != nil {
		return nil, nil, err
	}
	return value, keys, nil
}

// Enter steps into the array or object that comes next. [Decoder.More] then leads through it.
func (d *Decoder) Enter() error {
	c, err := d.Peek()
	switch {
	case err != nil:
		return err
	case c != '[' && c != '{':
		return d.unexpected(0, "an array or an object")
	case len(d.open) >= d.maxDepth:
		return d.tooDeep()
	}
	d.pos++
	d.open = append(d.open, container{closer: c + 2}) // ] follows [ at two places, as } does {.
	return nil
}

// More moves to the next value in the container that was last entered, and gives its key if that is an object.
// The caller must then read, skip or enter the value. At the container's end it leaves it and returns false.
func (d *Decoder) More() (key string, more bool, err error) {
	top := &d.open[len(d.open)-1]
	more, err = d.separator(top.closer, top.started)
	if err != nil {
		return "", false, err
	}
	if !more {
		d.open = d.open[:len(d.open)-1]
		return "", false, nil
	}
	top.started = true
	if top.closer == '}' {
		key, err = d.key()
	}
	return key, err == nil, err
}

// Skip checks the next value and passes over it, whatever its size.
func (d *Decoder) Skip() error {
	for depth := len(d.open); ; {
		c, err := d.Peek()
		switch {
		case err != nil:
		case c == '[' || c == '{':
			err = d.Enter()
		case c == '"':
			_, _, err = d.text()
		case c == '-' || isDigit(c):
			_, _, err = d.scanNumber()
		default:
			_, err = d.word()
		}
		for more := false; err == nil && !more; _, more, err = d.More() {
			if len(d.open) == depth {
				return nil
			}
		}
		if err != nil {
			return err
		}
	}
}

// separator passes the comma before an item, or the closer after the last.
func (d *Decoder) separator(closer byte, started bool) (more bool, err error) {
	c, ok := d.peek()
	switch {
	case ok && c == closer:
		d.pos++
		return false, nil
	case ok && !started:
		return true, nil
	case ok && c == ',':
		d.pos++
		return true, nil
	}
	return false, d.unexpected(0, "a comma or "+string(closer))
}

// changed reports that a value had to take another form.
func (d *Decoder) changed(kind, example string) {
	if d.warn != nil {
		d.warn(kind, example)
	} else if d.inexact == nil {
		d.inexact = fmt.Errorf("%w, at %.80q (%s)", ErrInexact, example, kind)
	}
}

func (d *Decoder) tooDeep() error { return d.placed(limit.DepthError(d.limits)) }

func (d *Decoder) tooLarge() error { return d.placed(limit.RecordSizeError(d.limits)) }

// spend fails once the record's values, with its text as input and as strings, take more memory than is allowed.
func (d *Decoder) spend(cost int64) error {
	d.room -= cost
	if d.room < 2*(d.offset()-d.valueStart) {
		return d.tooManyValues()
	}
	return nil
}

func (d *Decoder) tooManyValues() error { return d.placed(limit.MemoryError(d.limits, "the record")) }

// placed puts a stream's name and line before an error that has none.
func (d *Decoder) placed(err error) error {
	if d.name == "" || errors.As(err, new(*textenc.Error)) {
		return err
	}
	return fmt.Errorf("%s:%d: %w", d.name, d.line, err)
}
