package location

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"reflect"
	"regexp"
	"sync/atomic"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/address/redact"
	"github.com/graphferry/graphferry/internal/files/filestore"
	"github.com/graphferry/graphferry/internal/files/limit"
	"github.com/graphferry/graphferry/internal/usage/option"
	"github.com/graphferry/graphferry/sources"
)

// series hands out streams in turn, and io.EOF after the last. Each is closed before the next is asked for.
type series interface {
	// next is told whether the stream before had no rows.
	next(barren bool) (*Stream, error)
	close() error
}

// visit is one reading of a location.
type visit struct {
	life    context.Context // bounds the whole visit
	call    context.Context // bounds the call under way
	options sources.Options
	// one is set if the location must stand for a single stream.
	one bool

	// read and total count bytes as they are stored or sent. unpacked counts what the unpackers made of them.
	read, total, unpacked atomic.Int64
	// records counts the rows that the streams have given, and partial says why they may not be all.
	records int64
	partial string

	outer   series
	member  string
	archive series // the members of the current outer stream
	stream  *Stream
	parts   *parts // set for a folder or a pattern
}

var urlPattern = regexp.MustCompile(`^(?i)https?://`)

// IsURL reports whether a location is read over HTTP.
func IsURL(loc string) bool { return urlPattern.MatchString(loc) }

func begin(ctx context.Context, loc string, o sources.Options, one bool) (v *visit, err error) {
	if err := cmp.Or(limit.Check(o.Limits), ctx.Err()); err != nil {
		return nil, err
	}
	v = &visit{life: ctx, call: ctx, options: o, one: one}
	loc, v.member = splitMember(localPath(loc))
	if IsURL(loc) {
		v.outer, err = newPages(v, loc)
		return v, err
	}
	for _, given := range option.Of(&o.HTTP) {
		if !reflect.ValueOf(given.Target).Elem().IsZero() {
			return nil, graph.Usagef("--%s applies to a URL, and %s is none", given.Flag(), redact.Location(loc))
		}
	}
	if filestore.InBucket(loc) {
		v.outer, err = newObjects(v, loc)
		return v, err
	}
	v.outer, err = newFiles(v, loc)
	return v, err
}

// advance closes the current stream and opens the next.
func (v *visit) advance(barren bool) (err error) {
	if v.stream != nil {
		err, v.stream = v.stream.Close(), nil
	}
	for err == nil {
		if v.archive != nil {
			v.stream, err = v.archive.next(barren)
			if !errors.Is(err, io.EOF) {
				return err
			}
			err, v.archive = v.archive.close(), nil
			continue
		}
		var outer *Stream
		outer, err = v.outer.next(barren)
		if err != nil {
			return err
		}
		v.archive, err = v.openArchive(outer)
		if err != nil {
			return errors.Join(err, outer.Close())
		}
		if v.archive == nil {
			v.stream = outer
			return nil
		}
	}
	return err
}

func (v *visit) close() error {
	var errs []error
	if v.stream != nil {
		errs = append(errs, v.stream.Close())
	}
	if v.archive != nil {
		errs = append(errs, v.archive.close())
	}
	v.stream, v.archive = nil, nil
	return errors.Join(append(errs, v.outer.close())...)
}

// counted adds what is read from in to the progress.
func (v *visit) counted(in io.Reader) io.Reader {
	return readerFunc(func(data []byte) (int, error) {
		n, err := in.Read(data)
		v.read.Add(int64(n))
		return n, err
	})
}

// attended fails once the visit or the call has ended. It is for readers that never wait long.
func (v *visit) attended(in io.Reader) io.Reader {
	return sticky(readerFunc(func(data []byte) (int, error) {
		if err := cmp.Or(v.life.Err(), v.call.Err()); err != nil {
			return 0, err
		}
		return in.Read(data)
	}))
}

// pumpInto makes the unpacked form of raw the stream's content.
func (v *visit) pumpInto(s *Stream, raw io.Reader) *pump {
	filename := s.filename
	p, stop := v.startPump(lazily(func() (io.Reader, error) { return v.unpack(v.counted(raw), filename) }))
	s.closers = append(s.closers, stop)
	s.readFrom(v.attended(p))
	return p
}

// OpenOne opens a location that stands for one file. Reading fails once ctx ends.
func OpenOne(ctx context.Context, loc string, o sources.Options) (*Stream, error) {
	v, err := begin(ctx, loc, o, true)
	if err != nil {
		return nil, err
	}
	if err := v.advance(false); err != nil {
		return nil, errors.Join(err, v.close())
	}
	s := v.stream
	v.stream = nil
	s.closers = append([]func() error{v.close}, s.closers...)
	return s, nil
}

func severalError(loc string, names []string) error {
	return graph.Usagef("%s stands for %d files (%s), and only one can be read here: name it", loc, len(names), some(names))
}

// some lists the first few names.
func some(names []string) (list string) {
	for i, name := range names {
		if i == 8 {
			return fmt.Sprintf("%s and %d more", list, len(names)-i)
		}
		if i > 0 {
			list += ", "
		}
		list += fmt.Sprintf("%q", name)
	}
	return list
}
