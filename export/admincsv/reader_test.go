package admincsv_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/export/admincsv"
	"github.com/graphferry/graphferry/export/internal/formattest"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/graphtest"
	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/sources"
)

func put(t testing.TB, dir, name, content string) {
	t.Helper()
	if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o644); err != nil {
		t.Fatal(err)
	}
}

// folder takes the arguments, and then the name and content of each file.
func folder(t testing.TB, args string, files ...string) string {
	dir := filepath.Dir(testfiles.Write(t, admincsv.ArgsFile, args))
	for i := 0; i < len(files); i += 2 {
		put(t, dir, files[i], files[i+1])
	}
	return dir
}

func TestRandomGraphsSurvive(t *testing.T) {
	for seed := range uint64(10) {
		elements := importable(graphtest.Random(seed, graphtest.Shape{Shuffled: true}))
		back, losses := roundTrip(t, elements...)
		graphtest.Equal(t, back, elements)
		formattest.Mention(t, losses)
	}
}

func TestAFolderMadeByHand(t *testing.T) {
	got, err := read(t, folder(t, `# ports first
--delimiter TAB --array-delimiter=U+007C --id-type=integer
"--nodes=Port:Place=head.csv,all ports.csv" --nodes ships.csv
--relationships=CALLS=calls.csv --skip-bad-relationships=false`,
		"head.csv", "code:ID(Port)\tname\tberths:int[]\tnote:IGNORE",
		"all ports.csv", "\ufeff1\t\"Oban \"\"Bay\"\"\"\t1|2\tx\r\n\r\n2\t\r\n",
		"ships.csv", ":ID(Ship)\t:LABEL\tsince:Date \t\n1\tShip|Ferry\t\"\"\t\n\t\t\t\n  \n",
		"calls.csv", ":START_ID(Ship)\t:END_ID(Port)\n1\t1",
	))
	if err != nil {
		t.Fatal(err)
	}
	graphtest.Equal(t, got, []graph.Element{
		&graph.Node{ID: "oban", Labels: []string{"Port", "Place"}, Properties: props{"code": int64(1), "name": `Oban "Bay"`, "berths": []any{int64(1), int64(2)}}},
		&graph.Node{ID: "other", Labels: []string{"Port", "Place"}, Properties: props{"code": int64(2)}},
		&graph.Node{ID: "ship", Labels: []string{"Ship", "Ferry"}},
		&graph.Relationship{Type: "CALLS", Start: "ship", End: "oban"},
	})
}

func TestAFolderThatASpreadsheetSaved(t *testing.T) {
	ports := []graph.Element{
		&graph.Node{ID: "1", Labels: []string{"Port", "Base"}, Properties: props{"a,b": "Tórshavn; Føroyar", "depth": 1.234, "open": true}},
		&graph.Node{ID: "2", Labels: []string{"Port", "Base"}, Properties: props{"depth": 12.5, "open": false, "since": graph.Date{Year: 1911, Month: 5, Day: 1}}},
	}
	const semicolons = ":ID;:LABEL;a,b:string;depth:double;open:boolean;since:date;;\r\n" +
		"1;\"Port;Base\";\"T\xf3rshavn; F\xf8royar\";1,234;TRUE;;;;;\r\n;;;;;;;\r\n2;\"Port;Base\";;12,5;FALSE;01/05/1911;;\r\n"
	const commas = `":ID",":LABEL","a,b:string","depth:double","open:boolean","since:date"` +
		"\r1,Port;Base,Tórshavn; Føroyar,1.234,TRUE,\r2,Port;Base,,12.5,FALSE,01/05/1911\r"
	tabs := strings.NewReplacer(`","`, "\t", `"`, "", "a,b", "a,b", ",", "\t").Replace(commas)
	for _, file := range []string{semicolons, "sep=;\r\n" + semicolons, commas, tabs} {
		dir, _ := write(t, ports...)
		put(t, dir, "nodes-Base-Port.csv", file)
		if _, err := read(t, dir); err == nil || !strings.Contains(err.Error(), "--date-format") {
			t.Errorf("%q: got %v, want to be asked for the order of day and month", file, err)
		}
		var notes string
		reader, err := admincsv.NewReader(dir, sources.Options{Text: sources.Text{DateFormat: "DD/MM/YYYY"}, Note: func(note string) { notes += note }})
		if err != nil {
			t.Fatal(err)
		}
		graphtest.Equal(t, graphtest.ReadAll(t, reader), ports)
		if !strings.Contains(notes, `"TRUE" is read as true`) || file != commas && !strings.Contains(notes, "the delimiter is") {
			t.Errorf("%q: got the notes %s", file, notes)
		}
	}
}

func TestNullTextsAndPaddedNames(t *testing.T) {
	var warnings []string
	reader, err := admincsv.NewReader(folder(t, "--nodes=n.csv", "n.csv", ":ID,n:long, s\n1,n/a, x\n"), sources.Options{
		Text: sources.Text{Null: []string{"n/a"}}, Warn: func(warning string) { warnings = append(warnings, warning) },
	})
	if err != nil {
		t.Fatal(err)
	}
	graphtest.Equal(t, graphtest.ReadAll(t, reader), []graph.Element{&graph.Node{Properties: props{" s": " x"}}})
	formattest.Mention(t, warnings, `" s" has spaces`)
}

func TestBadFoldersAreRefusedWithTheirPlace(t *testing.T) {
	for want, dir := range map[string]string{
		"needs a file import.args":    t.TempDir(),
		"not inside the folder":       folder(t, "--nodes=../n.csv"),
		"--skip-duplicate-nodes":      folder(t, "--nodes=n.csv --skip-duplicate-nodes"),
		"n.csv:4: property n:":        folder(t, "--nodes=n.csv", "n.csv", "s,n:long\n\"a\nb\",1\nc,x\n"),
		"n.csv:2: property long:":     folder(t, "--nodes=n.csv", "n.csv", "long:long\n1.23457E+18\n"),
		"--decimal":                   folder(t, "--nodes=n.csv", "n.csv", "n:double\n\"1,234\"\n"),
		"n.csv:3: property m:":        folder(t, "--nodes=n.csv", "n.csv", "sep=|\ns|m:long\na|x\n"),
		"n.csv:2: the row has 2":      folder(t, "--nodes=n.csv", "n.csv", "s\na,b\n"),
		"n.csv:2: the file ends":      folder(t, "--nodes=n.csv", "n.csv", "s\n\"a\n"),
		"the right --delimiter":       folder(t, "--nodes=n.csv --delimiter=,", "n.csv", ":ID;n:long\n"),
		"the node has no :ID":         folder(t, "--nodes=n.csv", "n.csv", ":ID,n\n,1\n"),
		"a value but no name":         folder(t, "--nodes=n.csv", "n.csv", "n,\n1,2\n"),
		"has no header":               folder(t, "--nodes=n.csv", "n.csv", ""),
		"unknown type tensor":         folder(t, "--nodes=n.csv", "n.csv", "v:tensor\n"),
		"a vector needs options":      folder(t, "--nodes=n.csv", "n.csv", "v:vector\n"),
		"the option timezone":         folder(t, "--nodes=n.csv", "n.csv", "t:time{timezone:+02:00}\n"),
		"two columns are named a":     folder(t, "--nodes=n.csv", "n.csv", "a:ID,a:long\n"),
		"needs the columns :START_ID": folder(t, "--relationships=r.csv", "r.csv", ":TYPE\n"),
		"upgrade graphferry":          folder(t, "", "manifest.json", `{"format":"graphferry-admin-csv","version":2}`),
	} {
		if _, err := read(t, dir); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func TestAnyFileThatIsCutOffIsAnError(t *testing.T) {
	dir, _ := write(t, formattest.Sample()...)
	for _, name := range []string{"nodes-Port.csv", "relationships-SAILS_TO.csv", admincsv.ArgsFile, "manifest.json"} {
		whole := testfiles.Read(t, filepath.Join(dir, name))
		for size := range len(whole) - 1 {
			put(t, dir, name, whole[:size])
			if _, err := read(t, dir); err == nil {
				t.Fatalf("no error for the first %d bytes of %s", size, name)
			}
		}
		put(t, dir, name, whole)
	}
}

func FuzzReader(f *testing.F) {
	f.Add("--nodes=A=f.csv --array-delimiter=U+007C", "k:ID(G){id-type:long},:LABEL,b:byte[],p:point[],\"s,t\"\n1,B|C,-1|2,\"{x:1,y:2}\",\"a\"\"\n\"\n")
	f.Add("'--relationships' f.csv --delimiter=\\59", ":START_ID;:END_ID;:TYPE;d:duration\r\na;b;T;P1D")
	f.Fuzz(func(t *testing.T, args, file string) {
		elements, err := read(t, folder(t, args, "f.csv", file))
		if err != nil {
			return
		}
		if back, _ := roundTrip(t, elements...); formattest.Count(back) != formattest.Count(elements) {
			t.Errorf("wrote %v, read %v", formattest.Count(elements), formattest.Count(back))
		}
	})
}
