package main

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"regexp"
	"strconv"
	"strings"

	graphexport "github.com/graphferry/graphferry/export"
	formats "github.com/graphferry/graphferry/export/all"
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/graphtest"
	"github.com/graphferry/graphferry/internal/dev/testserver/viewertest"
)

// layOut lets graphferry and Gephi's toolkit each read a GEXF file of planted clusters, and take the same number of steps
// of ForceAtlas 2 with Barnes-Hut on all cores. graphferry then writes GEXF, and Gephi only the positions. There is one
// round, since Gephi's is long.
func layOut(a *arena) error {
	nodes := int(50_000 * a.scale)
	elements := graphtest.Clusters(1, nodes, 6)
	plain := formats.Options{Layout: graphexport.NoLayout, Overwrite: true}
	if _, err := formats.Export(a.ctx, a.path("clusters.gexf"), graphtest.Reader(elements...), plain); err != nil {
		return err
	}
	var (
		steps, stepSeconds string
		ours, theirs       float64
	)
	verifyOurs := func() (err error) {
		steps, err = stepsIn(a.path("ours.gexf"))
		if err != nil {
			return err
		}
		ours, err = edgeShare(a.path("ours.gexf"), ourPosition, nodes, elements)
		return err
	}
	gephi := side{
		name: "Gephi toolkit, ForceAtlas 2", goal: 1,
		run: func() error {
			command, err := viewertest.GephiCommand(a.ctx, a.dir, []string{"-Xmx4g", "-XX:+UseParallelGC"},
				"layout", a.path("clusters.gexf"), steps, a.path("theirs.txt"))
			if err != nil {
				return err
			}
			var complaints strings.Builder
			command.Stderr = &complaints
			output, err := command.Output()
			if err != nil {
				return fmt.Errorf("%w\n%s", err, &complaints)
			}
			stepSeconds = strings.TrimSpace(string(output))
			return nil
		},
		verify: func() (err error) {
			theirs, err = edgeShare(a.path("theirs.txt"), theirPosition, nodes, elements)
			return err
		},
	}
	defer func(rounds int) { a.rounds = rounds }(a.rounds)
	a.rounds = 1
	err := a.compare("layout", a.ours(nil, verifyOurs, "export", "ours.gexf", "--from", "clusters.gexf", "--layout", "force", "--overwrite"), gephi)
	if err != nil {
		return err
	}
	seconds, err := strconv.ParseFloat(stepSeconds, 64)
	if err != nil {
		return err
	}
	whole := a.results.Comparisons[len(a.results.Comparisons)-1].Ours[0]
	a.results.note("layout, the whole export against Gephi's steps alone", "no slower", "%.1f s against %.1f s, for %s steps", whole, seconds, steps)
	a.results.note("layout, mean edge over mean distance", "under 0.35", "%.2f (Gephi: %.2f)", ours, theirs)
	return nil
}

var (
	stepsPattern  = regexp.MustCompile(`ForceAtlas 2 in (\d+) steps`)
	ourPosition   = regexp.MustCompile(`<node id="(\d+)".*<viz:position x="(.*?)" y="(.*?)"`)
	theirPosition = regexp.MustCompile(`(\d+) (\S+) (\S+)`)
)

func stepsIn(path string) (string, error) {
	file, err := os.ReadFile(path)
	if err != nil {
		return "", err
	}
	match := stepsPattern.FindSubmatch(file)
	if match == nil {
		return "", errors.New("the export does not say how many steps its layout took")
	}
	return string(match[1]), nil
}

// edgeShare returns the mean length of an edge over the mean distance between nodes. The pattern finds each node's
// ID, x and y in the file.
func edgeShare(path string, position *regexp.Regexp, nodes int, elements []graph.Element) (float64, error) {
	file, err := os.ReadFile(path)
	if err != nil {
		return 0, err
	}
	places := map[string][2]float64{}
	for _, match := range position.FindAllStringSubmatch(string(file), -1) {
		var x, y float64
		if _, err := fmt.Sscan(match[2]+" "+match[3], &x, &y); err != nil {
			return 0, err
		}
		places[match[1]] = [2]float64{x, y}
	}
	distance := func(a, b string) float64 { return math.Hypot(places[a][0]-places[b][0], places[a][1]-places[b][1]) }
	random := rand.New(rand.NewPCG(1, 1))
	var edges, pairs float64
	for _, r := range graphtest.Only[*graph.Relationship](elements) {
		edges += distance(r.Start, r.End)
		pairs += distance(strconv.Itoa(random.IntN(nodes)), strconv.Itoa(random.IntN(nodes)))
	}
	return edges / pairs, expect("the number of placed nodes", len(places), nodes)
}
