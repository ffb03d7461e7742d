package formattest

import (
	"maps"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/graph"
)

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

// Ferries returns countries, their ports, and the ferries that call there.
func Ferries() (elements []graph.Element) {
	add := func(label, name string) {
		elements = append(elements, &graph.Node{ID: name, Labels: []string{label}, Properties: Props{"name": name}})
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
