package cypher_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/spill/codec"
	"github.com/graphferry/graphferry/internal/syntax/cypher"
)

func TestTokens(t *testing.T) {
	var got []string
	for token := range cypher.Tokens("RETURN n.`a``b`, 'it\\'s // $no', $p, $`q r`, 1.5e-3..2 /* ; */ // end\n\\u0078 'open") {
		got = append(got, fmt.Sprintf("%d %s %s", token.Kind, token.Text, token.Name()))
	}
	want := []string{
		"1 RETURN RETURN", "1 n n", "6 . ", "2 `a``b` a`b", "6 , ", `3 'it\'s // $no' `, "6 , ", "5 $p p", "6 , ", "5 $`q r` q r", "6 , ",
		"4 1.5e-3 ", "6 . ", "6 . ", "4 2 ", "7 /* ; */ ", "7 // end ", `1 \u0078 x`, "8 'open ",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got  %q\nwant %q", got, want)
	}
}

func scan(script string) (parts []string, err error) {
	for scanner := cypher.NewScanner(strings.NewReader(script), "s", 2<<20); ; {
		part, err := scanner.Next()
		if errors.Is(err, io.EOF) {
			return parts, nil
		}
		if err != nil {
			return parts, err
		}
		parts = append(parts, fmt.Sprintf("%d %s %s", part.Line, map[cypher.PartKind]string{cypher.Statement: "S", cypher.Command: "C"}[part.Kind], part.Text))
	}
}

func TestScannerSplits(t *testing.T) {
	for script, want := range map[string][]string{
		"":                                  nil,
		"// it's all; a remark":             nil,
		"A ';' `;` \";\" /* ; */ // ;\nB;C": {"1 S A ';' `;` \";\" /* ; */ // ;\nB", "2 S C"},
		";;\r\n:begin\r\nA;\r\n:commit":     {"2 C :begin", "3 S A", "4 C :commit"},
		"A;\r:b\rC 'x\r\ny\rz';\rD":         {"1 S A", "2 C :b", "3 S C 'x\ny\nz'", "6 S D"},
		":param a => ';';\nA\n:B;":          {"1 C :param a => ';'", "2 S A\n:B"},
		":param {a: 1,\n b: 2}\nA":          {"1 C :param {a: 1,\n b: 2}", "3 S A"},
		":auto A\nB;":                       {"1 S A\nB"},
		"BEGIN\nA;\nCOMMIT\nSCHEMA AWAIT\n": {"1 C BEGIN", "2 S A", "3 C COMMIT", "4 C SCHEMA AWAIT"},
		`A '\\'; B '\u005C'';`:              {`1 S A '\\'`, `1 S B '\u005C''`},
	} {
		if got, err := scan(script); err != nil || !slices.Equal(got, want) {
			t.Errorf("%q: got %q, %v; want %q", script, got, err, want)
		}
	}
}

func TestScannerIsNotSwayedByTheEndOfItsBuffer(t *testing.T) {
	const script = "/* ; */ A '\\u0041;' `x``;`;\r\n:param a => 1\r// ;\nBEGINNING;\n:auto é;"
	want, err := scan(script)
	if err != nil || len(want) != 4 {
		t.Fatal(want, err)
	}
	for cut := range len(script) {
		if got, err := scan(strings.Repeat(" ", 512<<10-cut) + script); err != nil || !slices.Equal(got, want) {
			t.Errorf("with the end at %d: got %q, %v; want %q", cut, got, err, want)
		}
	}
}

func TestScannerRefuses(t *testing.T) {
	for script, want := range map[string]string{
		"A;\nB\n'open;":                         "s:3: the script ends inside",
		"A /* open":                             "s:1: the script ends inside",
		strings.Repeat("ABC ", 1<<20):           "s:1: the statement is larger",
		cypher.Header + "\nA;\n":                "cut off",
		cypher.Header + "\n" + cypher.Header:    "cut off",
		cypher.Header + "2\n" + cypher.Trailer:  "version 12",
		cypher.Header + "\nMATCH (n) DELETE n ": "cut off",
	} {
		parts, err := scan(script)
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(fmt.Sprint(parts), "DELETE") {
			t.Errorf("%.60q: got %q, %v; want an error with %q", script, parts, err, want)
		}
	}
}

func TestParseConstantLeavesTheRestToTheServer(t *testing.T) {
	for _, text := range []string{
		"date('2020-01-01')", "[1,]", "{a 1}", "0x10", "010", "1_000", "9223372036854775808", `'\q'`, `'\uD800'`, "$p", "-", "[1", "/*bytes*/[300]",
		strings.Repeat("[", 1e5),
	} {
		if value, _, ok := cypher.ParseConstant(text); ok {
			t.Errorf("%.40s gave %v", text, value)
		}
	}
}

func TestRuleFromAFileStaysARule(t *testing.T) {
	rule := &graph.SchemaRule{Kind: graph.TypeConstraint, Tokens: []string{"A"}, Properties: []string{"p"}, PropertyType: "STRING; MATCH (n) DELETE n"}
	if err, statement := cypher.CheckRule(rule), cypher.SchemaStatement(rule, false); err == nil || strings.Contains(statement, "DELETE") {
		t.Errorf("got %v and %s", err, statement)
	}
}

func FuzzScanner(f *testing.F) {
	f.Add(":param {a: [1, -2.5e3, 'x\\n', /*bytes*/[1]]}\nUNWIND [1] AS `x` RETURN $y; // z")
	f.Add(cypher.Header + "\nBEGIN\n\\u0027;'\n" + cypher.Trailer)
	f.Fuzz(func(t *testing.T, text string) {
		end := 0
		for token := range cypher.Tokens(text) {
			if token.Text == "" || token.Offset < end || !strings.HasPrefix(text[token.Offset:], token.Text) {
				t.Fatalf("the token %+v is not the next piece of the text", token)
			}
			end = token.Offset + len(token.Text)
			token.Name()
		}
		_, _ = scan(text)
		_, _ = cypher.ParamMap(text)
		_, _, _ = cypher.CutUnwind(text)
	})
}

func FuzzLiteral(f *testing.F) {
	f.Add(`\\u0041\u'`, "a`\\u0060\n", 1e21, int64(-1<<63))
	f.Fuzz(func(t *testing.T, text, name string, float float64, integer int64) {
		want := map[string]any{strings.ToValidUTF8(name, ""): []any{strings.ToValidUTF8(text, ""), []byte(text), float, integer, nil, true}}
		literal := cypher.Literal(want)
		got, rest, ok := cypher.ParseConstant(literal)
		if !ok || rest != "" || strings.ContainsAny(literal, "\r\n") || !bytes.Equal(codec.AppendValue(nil, got), codec.AppendValue(nil, want)) {
			t.Fatalf("%s reads as %#v, with %q left", literal, got, rest)
		}
	})
}
