package cassandra

import (
	"math"
	"math/big"
	"net"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/gocql/gocql"
	"gopkg.in/inf.v0"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/valuetest"
	"github.com/graphferry/graphferry/internal/stores/store"
)

func native(t gocql.Type) gocql.NativeType { return gocql.NewNativeType(4, t, "") }

func FuzzDecode(f *testing.F) {
	var types []gocql.TypeInfo
	for name, of := range elements {
		scalar := native(of.Type)
		types = append(types, scalar,
			gocql.CollectionType{NativeType: native(gocql.TypeList), Elem: scalar},
			gocql.CollectionType{NativeType: native(gocql.TypeMap), Key: scalar, Elem: gocql.TupleTypeInfo{Elems: []gocql.TypeInfo{scalar, scalar}}},
			gocql.UDTTypeInfo{Elements: []gocql.UDTField{{Name: "a", Type: scalar}, {Name: "b", Type: scalar}}},
			gocql.NewNativeType(4, gocql.TypeCustom, classPrefix+"VectorType("+classPrefix+name+", 2)"))
	}
	for _, seed := range []string{"", "\x80\x00\x00\x00", "\xff\xff\xff\xff\xff\xff\xff\xff", "\x00\x00\x00\x01\x00\x00\x00\x03\x02\x04\x06"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, info := range types {
			var d decoder
			if value := d.value(info, data); d.fault == nil {
				valuetest.Check(t, value)
			}
		}
	})
}

// A text that is bound must reach the server as the value that it stands for, or be refused.
func FuzzBind(f *testing.F) {
	for _, seed := range []string{
		"-128", "32768", "0.1", "1e300", "1.50", "true", "AP8=", "0001-01-01", "1969-12-31", "+9999999-01-01", "23:59:59.5", "",
		"0001-01-01T00:00:00Z", "2024-01-01T00:00:00.0001+01:00", "::1", "-1h0.5s", "123e4567-e89b-12d3-a456-426614174000",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		for _, of := range elements {
			data, err := marshal(native(of.Type), text)
			if err != nil || !utf8.ValidString(text) {
				continue
			}
			var d decoder
			if got := d.value(native(of.Type), data); d.fault != nil || !standsFor(text, of.Type, got) {
				t.Errorf("%q is bound to a %s as %#v, %v", text, of.Type, got, d.fault)
			}
		}
	})
}

func standsFor(text string, t gocql.Type, got any) bool {
	want, err := graph.Parse(graph.KindOf(got), text)
	switch {
	case got == nil:
		return false
	case t == gocql.TypeVarint || t == gocql.TypeDecimal:
		a, _ := new(inf.Dec).SetString(text)
		b, _ := new(big.Rat).SetString(got.(string))
		exact, _ := new(big.Rat).SetString(a.String())
		return exact.Cmp(b) == 0
	case t == gocql.TypeUUID || t == gocql.TypeTimeUUID:
		return strings.EqualFold(strings.ReplaceAll(text, "-", ""), strings.ReplaceAll(got.(string), "-", ""))
	case t == gocql.TypeInet:
		return net.ParseIP(text).Equal(net.ParseIP(got.(string)))
	case t == gocql.TypeDuration:
		span, _ := time.ParseDuration(text)
		return got.(graph.Duration).Seconds*1e9+int64(got.(graph.Duration).Nanos) == int64(span)
	case err != nil:
		return false
	case t == gocql.TypeFloat && !math.IsInf(got.(float64), 0):
		return graph.Text(store.Widen(float32(want.(float64)))) == graph.Text(got)
	case t == gocql.TypeTimestamp:
		return want.(graph.DateTime).UTC().Equal(got.(graph.DateTime).UTC())
	}
	return graph.Text(want) == graph.Text(got)
}
