package graphtest

import (
	"math/rand/v2"
	"strconv"

	"github.com/graphferry/graphferry/graph"
)

// Clusters returns a connected graph with planted clusters. Each node but the first has three relationships to
// earlier ones, of which 95 in 100 stay in its cluster. A node's ID is its index, and it has a name and its cluster's
// number.
func Clusters(seed uint64, nodes, clusters int) []graph.Element {
	random := rand.New(rand.NewPCG(seed, 0))
	var elements []graph.Element
	for i := range nodes {
		elements = append(elements, &graph.Node{ID: strconv.Itoa(i), Labels: []string{"Port"}, Properties: map[string]any{
			"name": "Port " + strconv.Itoa(i), "cluster": int64(i % clusters),
		}})
	}
	for i := 1; i < nodes; i++ {
		for range 3 {
			other := random.IntN(i)
			if i >= clusters && random.IntN(100) < 95 {
				other = i%clusters + clusters*random.IntN(i/clusters)
			}
			elements = append(elements, &graph.Relationship{Type: "SAILS_TO", Start: strconv.Itoa(i), End: strconv.Itoa(other)})
		}
	}
	return elements
}
