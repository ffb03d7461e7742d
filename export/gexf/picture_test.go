package gexf_test

import (
	"bytes"
	"flag"
	"image/png"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/internal/dev/testserver/viewertest"
)

var redraw = flag.Bool("redraw", false, "draw docs/gephi.png again")

// TestPicture draws the manual's picture: go test ./export/gexf -run Picture -redraw
func TestPicture(t *testing.T) {
	if !*redraw {
		t.Skip("give -redraw to draw docs/gephi.png again")
	}
	file, _ := format.Write(t, ferries()...)
	path := filepath.Join(testfiles.Root(t), "docs", "gephi.png")
	viewertest.Render(t, testfiles.Write(t, "ferries.gexf", file), path)
	picture, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := png.Decode(bytes.NewReader(picture)); err != nil || len(picture) > 300_000 {
		t.Errorf("the picture has %d bytes, and decoding it gave %v", len(picture), err)
	}
}

var (
	portsByCountry = map[string]string{
		"Norway":    "Oslo Bergen Stavanger Kristiansand Larvik",
		"Denmark":   "Hirtshals Frederikshavn Copenhagen Gedser Rønne",
		"Sweden":    "Gothenburg Trelleborg Ystad Karlskrona Nynäshamn Stockholm Visby Umeå",
		"Germany":   "Kiel Travemünde Rostock",
		"Poland":    "Świnoujście Gdynia Gdańsk",
		"Finland":   "Helsinki Turku Mariehamn Vaasa",
		"Estonia":   "Tallinn",
		"Latvia":    "Ventspils Liepāja",
		"Lithuania": "Klaipėda",
	}
	// The ferries are named after birds, and their routes are made up.
	callsByFerry = map[string]string{
		"Puffin": "Bergen Stavanger Hirtshals", "Gannet": "Kristiansand Hirtshals Larvik", "Skua": "Oslo Frederikshavn Copenhagen",
		"Fulmar": "Oslo Kiel Gothenburg", "Eider": "Gothenburg Frederikshavn", "Tern": "Rostock Gedser Trelleborg",
		"Heron": "Travemünde Trelleborg Świnoujście", "Plover": "Ystad Rønne Świnoujście", "Petrel": "Karlskrona Gdynia",
		"Osprey": "Gdańsk Nynäshamn Visby", "Curlew": "Kiel Klaipėda Karlskrona", "Avocet": "Travemünde Liepāja Klaipėda",
		"Dunlin": "Nynäshamn Ventspils", "Kittiwake": "Stockholm Mariehamn Turku", "Razorbill": "Stockholm Tallinn Helsinki",
		"Teal": "Helsinki Tallinn Mariehamn", "Merganser": "Umeå Vaasa",
	}
)

// ferries returns countries, their ports, and the ferries that call there.
func ferries() (elements []graph.Element) {
	add := func(label, name string) {
		elements = append(elements, &graph.Node{ID: name, Labels: []string{label}, Properties: props{"name": name}})
	}
	for _, country := range slices.Sorted(maps.Keys(portsByCountry)) {
		for port := range strings.FieldsSeq(portsByCountry[country]) {
			add("Port", port)
			elements = append(elements, &graph.Relationship{Type: "IN", Start: port, End: country})
		}
		add("Country", country)
	}
	for _, ferry := range slices.Sorted(maps.Keys(callsByFerry)) {
		add("Ferry", ferry)
		for port := range strings.FieldsSeq(callsByFerry[ferry]) {
			elements = append(elements, &graph.Relationship{Type: "CALLS_AT", Start: ferry, End: port})
		}
	}
	return elements
}
