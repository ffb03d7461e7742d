package cassandra

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/big"
	"time"

	"github.com/gocql/gocql"
	"gopkg.in/inf.v0"

	"github.com/graphferry/graphferry/graph"
)

// boundValues gives each text the type that the server expects for its placeholder.
func (r *reader) boundValues(query *gocql.QueryInfo) ([]any, error) {
	if len(query.Args) != len(r.bind) {
		return nil, graph.Usagef("the query has %d placeholders, and --bind gives %d values", len(query.Args), len(r.bind))
	}
	values := make([]any, len(r.bind))
	for i, placeholder := range query.Args {
		data, err := marshal(placeholder.TypeInfo, r.bind[i])
		if err != nil {
			return nil, graph.Usagef("--bind number %d, for %s: %w", i+1, placeholder.Name, err)
		}
		values[i] = cell{data}
	}
	return values, nil
}

var boundKinds = map[gocql.Type]graph.Kind{
	gocql.TypeBoolean: graph.KindBoolean, gocql.TypeDouble: graph.KindFloat, gocql.TypeFloat: graph.KindFloat,
	gocql.TypeBlob: graph.KindBytes, gocql.TypeDate: graph.KindDate, gocql.TypeTime: graph.KindLocalTime,
	gocql.TypeTimestamp: graph.KindDateTime,
}

// marshal returns the value that a text stands for, in the protocol's form. It refuses one that the type can't hold.
func marshal(info gocql.TypeInfo, text string) ([]byte, error) {
	switch info.Type() {
	case gocql.TypeVarint:
		n, ok := new(big.Int).SetString(text, 10)
		if ok {
			return gocql.Marshal(info, *n)
		}
		return nil, errors.New("want a whole number")
	case gocql.TypeDecimal:
		d, ok := new(inf.Dec).SetString(text)
		if ok {
			return gocql.Marshal(info, *d)
		}
		return nil, errors.New("want a decimal number")
	}
	kind, known := boundKinds[info.Type()]
	if !known {
		return gocql.Marshal(info, text) // The driver reads integers, UUIDs, addresses and spans such as 1h30m from text.
	}
	value, err := graph.Parse(kind, text)
	if err != nil {
		return nil, err
	}
	return marshalValue(info, value)
}

// marshalValue counts days and milliseconds itself, since the driver would send 1 January of the year 1 as no value.
func marshalValue(info gocql.TypeInfo, value any) ([]byte, error) {
	fits := true
	switch v := value.(type) {
	case float64:
		if info.Type() == gocql.TypeFloat {
			value, fits = float32(v), math.IsInf(v, 0) || !math.IsInf(float64(float32(v)), 0)
		}
	case graph.LocalTime:
		value = time.Duration(v)
	case graph.DateTime:
		value, fits = v.UTC().UnixMilli(), time.UnixMilli(v.UTC().UnixMilli()).Equal(v.UTC())
	case graph.Date:
		day := v.UTC().Unix()/secondsInDay + dayOf1970
		fits = day >= 0 && day <= math.MaxUint32
		if fits {
			return binary.BigEndian.AppendUint32(nil, uint32(day)), nil
		}
	}
	if !fits {
		return nil, fmt.Errorf("the value is too large or too fine for a %s", info.Type())
	}
	return gocql.Marshal(info, value)
}
