package shape_test

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/typing/shape"
	"github.com/graphferry/graphferry/sources"
)

func value(kind graph.Kind, text string) any {
	parsed, err := graph.Parse(kind, text)
	if err != nil {
		panic(err)
	}
	return parsed
}

func TestConvert(t *testing.T) {
	for _, c := range []struct {
		in                     any
		typeName, format, want string
	}{
		{"007", "integer", "", "7"},
		{" +12 ", "Int", "", "12"},
		{"−5", "integer", "", "-5"},
		{"12.00", "integer", "", "12"},
		{"1e+05", "integer", "", "100000"},
		{"-9223372036854775808", "integer", "", "-9223372036854775808"},
		{"9007199254740993.0", "integer", "", "9007199254740993"},
		{"1,234,567", "integer", "", "1234567"},
		{"12,34,567", "integer", "", "1234567"},
		{"1\u202f234", "integer", "", "1234"},
		{"1.234", "integer", ",", "1234"},
		{"1'234.5", "float", "", "1234.5"},
		{"1.234", "float", "", "1.234"},
		{"-1.234,5", "float", "comma", "-1234.5"},
		{"1,5E3", "float", ",", "1500.0"},
		{".5", "float", "", "0.5"},
		{"-Infinity", "float", "", "-Infinity"},
		{"1234567890123456800", "float", "", "1234567890123456768.0"},
		{"YES", "boolean", "", "true"},
		{"Falsch", "boolean", "", "false"},
		{"2024/2/9", "date", "", "2024-02-09"},
		{"20240229", "date", "", "2024-02-29"},
		{"1.2.2024", "date", "DD.MM.YYYY", "2024-02-01"},
		{"13.2.2024", "date", "", "2024-02-13"},
		{"5 Jan 2024", "date", "", "2024-01-05"},
		{"05-SEP-2024", "date", "", "2024-09-05"},
		{"3. März 2024", "date", "", "2024-03-03"},
		{"Friday, January 5th, 2024", "date", "", "2024-01-05"},
		{"1996-07-04 00:00:00.000", "date", "", "1996-07-04"},
		{"01/02/2024", "date", "DD/MM/YYYY", "2024-02-01"},
		{"1/2/2024", "date", "mm/dd/yyyy", "2024-01-02"},
		{"01-02-2024", "date", "MM/DD/YYYY", "2024-01-02"},
		{"2024-02-01", "date", "MM/DD/YYYY", "2024-02-01"},
		{"2024-02-01", "date", "YYYY-DD-MM", "2024-01-02"},
		{"01/02/99", "date", "%d/%m/%y", "1999-02-01"},
		{"01022024", "date", "DDMMYYYY", "2024-02-01"},
		{"1999", "date", "YYYY", "1999-01-01"},
		{"1/2/2024 9:05 PM", "localdatetime", "MM/DD/YYYY", "2024-01-02T21:05:00"},
		{"01.02.24 12:05:06.5 am", "localdatetime", "dd.MM.yy hh:mm:ss.SSS a", "2024-02-01T00:05:06.5"},
		{"2024-02-01T10.30", "localdatetime", "yyyy-MM-dd'T'HH.mm", "2024-02-01T10:30:00"},
		{"2024-02-01", "localdatetime", "", "2024-02-01T00:00:00"},
		{"2024-02-01 09:30:00 +0100", "datetime", "", "2024-02-01T09:30:00+01:00"},
		{"Thu, 01 Feb 2024 09:30:00 GMT", "datetime", "", "2024-02-01T09:30:00Z"},
		{"20240201T093000Z", "datetime", "", "2024-02-01T09:30:00Z"},
		{"2024-02-01T09:30", "datetime", "", "2024-02-01T09:30:00Z"},
		{int64(1706779800), "datetime", "unix", "2024-02-01T09:30:00Z"},
		{"-1.5", "datetime", "unix", "1969-12-31T23:59:58.5Z"},
		{"1706779800123", "datetime", "unix_ms", "2024-02-01T09:30:00.123Z"},
		{"45293", "date", "excel", "2024-01-02"},
		{45293.75, "localdatetime", "excel", "2024-01-02T18:00:00"},
		{"１．５", "float", "", "1.5"},
		{"9:05", "localtime", "", "09:05:00"},
		{"12 a.m.", "localtime", "", "00:00:00"},
		{"0930", "localtime", "HHmm", "09:30:00"},
		{"9:05 UTC", "time", "", "09:05:00Z"},
		{"36:10:05", "duration", "", "PT36H10M5S"},
		{"P5M1.5D", "duration", "", "P5M1DT12H"},
		{"PT1.25H", "duration", "", "PT1H15M"},
		{"{x: 1, y: 2}", "point", "", `{"crs":"cartesian","x":1.0,"y":2.0}`},
		{map[string]any{"x": int64(1), "y": 2.0}, "point", "", `{"crs":"cartesian","x":1.0,"y":2.0}`},
		{int64(3), "float", "", "3.0"},
		{3.0, "integer", "", "3"},
		{true, "integer", "", "1"},
		{int64(0), "boolean", "", "false"},
		{1.5, "string", "", "1.5"},
		{[]byte("é"), "string", "", "é"},
		{value(graph.KindDateTime, "2024-02-01T00:00:00Z"), "date", "", "2024-02-01"},
		{"1; 2;3", "integer[]", "", "[1,2,3]"},
		{`[1, "2", null]`, "float[]", "", "[1.0,2.0,null]"},
		{"[draft];b", "string[]", "", `["[draft]","b"]`},
		{"", "string[]", "", "[]"},
		{int64(1), "string[]", "", `["1"]`},
	} {
		got, err := shape.Convert(c.in, c.typeName, c.format)
		kind := graph.KindNamed(strings.Replace(c.typeName, "Int", "integer", 1))
		if strings.HasSuffix(c.typeName, "[]") {
			kind = graph.KindList
		}
		want := c.want
		if kind == graph.KindFloat {
			want = graph.Text(value(kind, want))
		}
		if err != nil || graph.Text(got) != want || graph.KindOf(got) != kind {
			t.Errorf("%#v as %s %s: got %#v, %v; want %s", c.in, c.typeName, c.format, got, err, c.want)
		}
	}
}

func TestConvertRefusesWhatWouldChange(t *testing.T) {
	for _, c := range []struct {
		in                     any
		typeName, format, want string
	}{
		{"1.9", "integer", "", "not a whole number"},
		{"1.234", "integer", "", "--decimal"},
		{"1.000", "integer", "", "could be 1.000 or 1000"},
		{"1,234", "integer", "", "could be 1234 or 1.234"},
		{"1e-3", "integer", "", "not a whole number"},
		{"9223372036854775808", "integer", "", "64 bits"},
		{"1e30", "integer", "", "64 bits"},
		{"1.23457E+11", "integer", "", "spreadsheet"},
		{"0x10", "integer", "", "not a valid integer"},
		{"NaN", "integer", "", "not a valid integer"},
		{"1,23,4", "integer", "", "not a valid integer"},
		{"NULL", "integer", "", "--null 'NULL'"},
		{"1,5", "float", "", "format"},
		{"1,234", "float", "", "could be 1234 or 1.234"},
		{"1.5", "float", ",", "not written with the decimal mark ','"},
		{"1e999", "float", "", "range"},
		{"1e-999", "float", "", "range"},
		{"9007199254740993", "float", "", "more digits"},
		{"5%", "float", "", "not a valid float"},
		{"maybe", "boolean", "", "not a valid boolean"},
		{"01/02/2024", "date", "", "could be 2024-02-01 or 2024-01-02"},
		{"01.02.2024", "date", "", "could be 2024-02-01 or 2024-01-02"},
		{"13/02/2024", "date", "", "format"},
		{"02/13/2024", "date", "DD/MM/YYYY", "not written with the day first"},
		{"1/2/24", "date", "", "DD/MM/YY"},
		{"2023-02-29", "date", "", "not a valid date"},
		{"2024111", "date", "YYYYMMDD", "not a valid date"},
		{"2024-02-01 09:30", "date", "", "use the type localdatetime"},
		{"2024-02-01T09:30+01:00", "localdatetime", "", "use the type datetime"},
		{"2024-02-01 09:30 EST", "datetime", "", "not a valid datetime"},
		{"1706779800123", "datetime", "unix", "not a valid datetime"},
		{"13:00 PM", "localtime", "", "not a valid localtime"},
		{1.5, "integer", "", "without a change"},
		{1e18, "integer", "", "without a change"},
		{int64(math.MaxInt64), "float", "", "without a change"},
		{int64(2), "boolean", "", "without a change"},
		{[]byte{0xff}, "string", "", "without a change"},
		{[]any{int64(1)}, "integer", "", "without a change"},
		{"1;x", "integer[]", "", "item 2"},
		{"['a', 'b]", "string[]", "", "write a JSON array"},
		{"[0.1 0.2 ... 0.9]", "float[]", "", "left items out"},
		{"['a' 'b' ... 'z']", "string[]", "", "left items out"},
		{"[[1 2] [3 4]]", "integer[]", "", "write a JSON array"},
	} {
		got, err := shape.Convert(c.in, c.typeName, c.format)
		if err == nil || !strings.Contains(err.Error(), c.want) || errors.As(err, new(*graph.UsageError)) {
			t.Errorf("%#v as %s: got %#v, %v; want an error with %q", c.in, c.typeName, got, err, c.want)
		}
	}
}

func TestAConverterFollowsItsSource(t *testing.T) {
	semicolons := sources.Text{Delimiter: ";"}
	for _, c := range []struct {
		in, typeName, format string
		text                 sources.Text
		want, warning        string
	}{
		{"1.234", "float", "", sources.Text{Decimal: ","}, "1234.0", ""},
		{"1.234", "float", ".", sources.Text{Decimal: ","}, "1.234", ""},
		{"1.234", "float", "", semicolons, `"1.234" could be 1.234 or 1234`, ""},
		{"1.234,5", "float", "", semicolons, "1234.5", ""},
		{"2.5", "float", "", semicolons, "2.5", ""},
		{"01.02.2024", "date", "", semicolons, "2024-02-01", "f is read with the day first"},
		{"01/02/2024", "date", "", semicolons, `"01/02/2024" could be`, ""},
		{"01/02/2024", "date", "", sources.Text{DateFormat: "MM/DD/YYYY"}, "2024-01-02", ""},
		{"2024-07-01 12:00", "datetime", "", sources.Text{}, "2024-07-01T12:00:00Z", "f has times with no offset"},
		{"2024-07-01 12:00", "datetime", "", sources.Text{Timezone: "Europe/Vienna"}, "2024-07-01T12:00:00+02:00[Europe/Vienna]", ""},
		{"1|2", "integer[]", "", sources.Text{ListSeparator: "|"}, "[1,2]", ""},
	} {
		var warnings []string
		converter, err := shape.NewConverter("f", c.typeName, c.format, c.text, func(message string) { warnings = append(warnings, message) })
		if err != nil {
			t.Fatal(err)
		}
		for range 2 {
			if got, err := converter.Convert(c.in); graph.Text(got) != c.want && (err == nil || !strings.HasPrefix(err.Error(), c.want)) {
				t.Errorf("%s with %+v: got %v, %v; want %s", c.in, c.text, got, err, c.want)
			}
		}
		if len(warnings) != min(len(c.warning), 1) || !strings.HasPrefix(strings.Join(warnings, ""), c.warning) {
			t.Errorf("%s with %+v: the warnings are %q, want %q", c.in, c.text, warnings, c.warning)
		}
	}
}

func TestWrongTypesAndFormatsAreUsageErrors(t *testing.T) {
	for _, c := range [][2]string{{"intger", ""}, {"map", ""}, {"float", ";"}, {"date", "DD/MM"}, {"date", "02/01/2006"}, {"date", "YYYY-QQ"}, {"boolean", "x"}} {
		if _, err := shape.Convert(nil, c[0], c[1]); !errors.As(err, new(*graph.UsageError)) {
			t.Errorf("%q: got %v", c, err)
		}
	}
	if err := shape.CheckType("intger[]"); !strings.Contains(fmt.Sprint(err), "did you mean integer") {
		t.Errorf("got %v", err)
	}
}

func FuzzConvert(f *testing.F) {
	for _, seed := range [][2]string{
		{"1.234,50", ","}, {"-1e3", ""}, {"5 Jan 2024 9:05 PM +01:00", ""}, {"01.02.24 10:30", "dd.MM.yy HH:mm"}, {"P1.5D", ""}, {"[1,2]", ""}, {"17.5", "unix"},
	} {
		f.Add(seed[0], seed[1])
	}
	f.Fuzz(func(t *testing.T, text, format string) {
		for kind := graph.KindBoolean; kind <= graph.KindPoint; kind++ {
			_, _ = shape.Convert(text, kind.String()+"[]", "")
			got, err := shape.Convert(text, kind.String(), format)
			if err == nil && got != nil && graph.KindOf(got) != kind {
				t.Fatalf("%q as %s is %#v", text, kind, got)
			}
			n, isInteger := got.(int64)
			if f, err := strconv.ParseFloat(text, 64); isInteger && err == nil && format == "" && float64(n) != f {
				t.Fatalf("%q became %d", text, n)
			}
		}
	})
}
