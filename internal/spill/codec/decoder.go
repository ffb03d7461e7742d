package codec

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"time"

	"github.com/graphferry/graphferry/graph"
)

// Decoder reads back, in the same order, what the Append functions wrote. It trusts its input, which this process
// wrote itself, and panics on anything else. What it returns shares no memory with the input, except for Bytes.
type Decoder []byte

// Int reads what AppendInt wrote.
func (d *Decoder) Int() int64 {
	n, size := binary.Varint(*d)
	*d = (*d)[size:]
	return n
}

// Bytes reads what AppendBytes wrote, without a copy.
func (d *Decoder) Bytes() []byte {
	size := d.Int()
	data := (*d)[:size:size]
	*d = (*d)[size:]
	return data
}

// Text reads what AppendString wrote.
func (d *Decoder) Text() string { return string(d.Bytes()) }

// Texts reads what AppendStrings wrote. An empty list is nil.
func (d *Decoder) Texts() []string {
	var texts []string
	for range d.Int() {
		texts = append(texts, d.Text())
	}
	return texts
}

// Value reads what AppendValue wrote.
func (d *Decoder) Value() any {
	kind := graph.Kind((*d)[0])
	*d = (*d)[1:]
	switch kind {
	case graph.KindNull:
		return nil
	case graph.KindBoolean:
		return d.Int() == 1
	case graph.KindInteger:
		return d.Int()
	case graph.KindFloat:
		return d.float()
	case graph.KindString:
		return d.Text()
	case graph.KindBytes:
		return bytes.Clone(d.Bytes())
	case graph.KindDate:
		return d.date()
	case graph.KindLocalTime:
		return graph.LocalTime(d.Int())
	case graph.KindTime:
		return graph.Time{Clock: graph.LocalTime(d.Int()), Offset: int(d.Int())}
	case graph.KindLocalDateTime:
		return d.local()
	case graph.KindDateTime:
		return graph.DateTime{Local: d.local(), Offset: int(d.Int()), Zone: d.Text()}
	case graph.KindDuration:
		return graph.Duration{Months: d.Int(), Days: d.Int(), Seconds: d.Int(), Nanos: int(d.Int())}
	case graph.KindPoint:
		return graph.Point{SRID: int(d.Int()), X: d.float(), Y: d.float(), Z: d.float()}
	case graph.KindVector:
		return d.vector()
	case graph.KindUUID:
		return graph.UUID(d.Bytes())
	case graph.KindList:
		list := make([]any, d.Int())
		for i := range list {
			list[i] = d.Value()
		}
		return list
	case graph.KindMap:
		return d.Map()
	default:
		panic(fmt.Sprintf("no value has the tag %d", kind))
	}
}

// Map reads what AppendMap wrote.
func (d *Decoder) Map() map[string]any {
	size := d.Int()
	values := make(map[string]any, size)
	for range size {
		name := d.Text()
		values[name] = d.Value()
	}
	return values
}

// Origin reads what AppendOrigin wrote.
func (d *Decoder) Origin() graph.Origin {
	return graph.Origin{Source: d.Text(), Line: d.Int(), Record: d.Int(), Key: d.Text()}
}

// Row reads what AppendRow wrote.
func (d *Decoder) Row() graph.Row { return graph.Row{Origin: d.Origin(), Values: d.Map()} }

// Element reads what AppendElement wrote.
func (d *Decoder) Element() graph.Element {
	switch d.Int() {
	case nodeTag:
		return &graph.Node{ID: d.Text(), Labels: d.Texts(), Properties: d.Map(), Origin: d.Origin()}
	case relationshipTag:
		return &graph.Relationship{Type: d.Text(), Start: d.Text(), End: d.Text(), Properties: d.Map(), Origin: d.Origin()}
	}
	return &graph.SchemaRule{
		Name: d.Text(), Kind: graph.SchemaKind(d.Text()), OnRelationships: d.Value() == true,
		Tokens: d.Texts(), Properties: d.Texts(), PropertyType: d.Text(), Config: d.Map(),
	}
}

func (d *Decoder) float() float64 {
	bits := binary.BigEndian.Uint64(*d)
	*d = (*d)[8:]
	return math.Float64frombits(bits)
}

func (d *Decoder) vector() graph.Vector {
	var v graph.Vector
	if err := v.UnmarshalBinary(d.Bytes()); err != nil {
		panic(err)
	}
	return v
}

func (d *Decoder) date() graph.Date {
	n := d.Int()
	return graph.Date{Year: int(n >> 9), Month: time.Month(n >> 5 & 15), Day: int(n & 31)}
}

func (d *Decoder) local() graph.LocalDateTime {
	return graph.LocalDateTime{Date: d.date(), Clock: graph.LocalTime(d.Int())}
}
