package parquetfile

import (
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"github.com/parquet-go/parquet-go"

	"github.com/graphferry/graphferry/graph"
)

// meaning is what another writer's own schema says of a place, beyond Parquet's types.
type meaning struct {
	// unit is set for a duration, which is stored as a count of it, and months for one that is a count of months.
	unit   time.Duration
	months bool
	// zone is that of a timestamp: an IANA name or an offset.
	zone string
	// period is the frequency of a period of pandas, which is stored as its distance from 1970.
	period  string
	variant bool
	// wide is set for an integer of more than 64 bits.
	wide bool
}

// The keys under which other writers keep their schemas.
const (
	arrowKey  = "ARROW:schema"
	sparkKey  = "org.apache.spark.sql.parquet.row.metadata"
	pandasKey = "pandas"
)

// foreignHints returns what Arrow's or Spark's schema says of the rows, or nil.
func (r *Reader) foreignHints() (row *hint) {
	var err error
	arrow, isArrow := r.lookup(arrowKey)
	spark, isSpark := r.lookup(sparkKey)
	if isArrow {
		row, err = arrowHints(arrow, len(r.footer.Schema))
	} else if isSpark {
		row, err = sparkHints(spark)
	}
	if err != nil {
		r.options.Warnf("%s: its writer's own schema is damaged, so durations are read as numbers and time zones as UTC: %v", r.name, err)
		return nil
	}
	return row
}

func sparkHints(text string) (*hint, error) {
	var schema any
	err := json.Unmarshal([]byte(text), &schema)
	return sparkHint(schema), err
}

// sparkHint reads a type, which is a name or an object.
func sparkHint(sparkType any) *hint {
	h := &hint{}
	switch t := sparkType.(type) {
	case string:
		h.months = strings.HasPrefix(t, "interval year") || strings.HasPrefix(t, "interval month")
		h.variant = t == "variant"
		if strings.HasPrefix(t, "interval ") && !h.months {
			h.unit = time.Microsecond
		}
		if t == "timestamp" {
			h.zone = "UTC"
		}
	case map[string]any:
		h.Item = sparkHint(t["elementType"])
		if t["type"] == "map" {
			h.Item = sparkHint(t["valueType"])
		}
		h.Fields = map[string]*hint{}
		fields, _ := t["fields"].([]any)
		for _, field := range fields {
			entry, _ := field.(map[string]any)
			name, _ := entry["name"].(string)
			h.Fields[name] = sparkHint(entry["type"])
		}
	}
	return h
}

// meant returns the converter for a leaf's meaning, given the one for its Parquet type.
func (r *Reader) meant(m meaning, e *element, path string, plain converter) converter {
	physical := parquet.Kind(e.Type.V)
	isInteger := physical == parquet.Int32 || physical == parquet.Int64
	switch {
	case m.unit != 0 && isInteger:
		return infallible(func(v parquet.Value) graph.Duration { return durationOf(integer(v), m.unit) })
	case m.months && isInteger:
		return infallible(func(v parquet.Value) graph.Duration { return graph.Duration{Months: integer(v)} })
	case m.period != "" && isInteger:
		return r.period(m.period, path)
	case m.zone != "" && physical == parquet.Int96:
		return r.zoned(m.zone, path, infallible(func(v parquet.Value) graph.DateTime { return graph.DateTime{Local: int96(v)} }))
	case m.zone != "":
		return r.zoned(m.zone, path, plain)
	case m.wide:
		r.warnOnce(path, "holds integers of 128 bits, which are read as bytes: cast it to Int64 or to text before writing")
	}
	return plain
}

func durationOf(count int64, unit time.Duration) graph.Duration {
	perSecond := int64(time.Second / unit)
	seconds, rest := count/perSecond, count%perSecond
	if rest < 0 {
		seconds, rest = seconds-1, rest+perSecond
	}
	return graph.Duration{Seconds: seconds, Nanos: int(rest * int64(unit))}
}

// zoned moves the instants that inUTC gives to a zone.
func (r *Reader) zoned(zone, path string, inUTC converter) converter {
	if zone == "UTC" || zone == "Etc/UTC" {
		return inUTC
	}
	move := func(instant graph.DateTime) (graph.DateTime, error) { return instant.In(zone) }
	offset, err := time.Parse("Z07:00", zone)
	if err == nil {
		_, seconds := offset.Zone()
		fixed := time.FixedZone("", seconds)
		move = func(instant graph.DateTime) (graph.DateTime, error) {
			return graph.DateTimeOf(instant.UTC().In(fixed)), nil
		}
	}
	if _, err := move(graph.DateTimeOf(time.Unix(0, 0))); err != nil {
		r.warnOnce(path, fmt.Sprintf("has the unknown time zone %.40q, so its instants are given in UTC", zone))
		return inUTC
	}
	return func(v parquet.Value) (any, error) {
		value, err := inUTC(v)
		instant, ok := value.(graph.DateTime)
		if ok {
			return move(instant)
		}
		return value, err
	}
}

// period gives days as dates, and months, quarters and years as the text that pandas prints.
func (r *Reader) period(frequency, path string) converter {
	after := func(months int64) time.Time { return time.Date(1970, time.Month(1+months), 1, 0, 0, 0, 0, time.UTC) }
	switch frequency {
	case "D":
		return infallible(func(v parquet.Value) graph.Date { return dateOf(integer(v)) })
	case "M":
		return infallible(func(v parquet.Value) string { return after(integer(v)).Format("2006-01") })
	case "Q-DEC":
		return infallible(func(v parquet.Value) string {
			start := after(3 * integer(v))
			return fmt.Sprintf("%dQ%d", start.Year(), (start.Month()+2)/3)
		})
	case "Y-DEC", "A-DEC":
		return infallible(func(v parquet.Value) string { return after(12 * integer(v)).Format("2006") })
	}
	r.warnOnce(path, fmt.Sprintf("holds periods of %.20q, which are read as their count since 1970: write it with to_timestamp() for their starts", frequency))
	return infallible(integer)
}
