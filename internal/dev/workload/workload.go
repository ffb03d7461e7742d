// Package workload writes the inputs of the benchmark and of the larger tests. The jobs that load them are in
// fixtures/workloads. One scale always gives the same bytes.
package workload

import (
	"bufio"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"time"
)

var (
	vocabulary = strings.Fields("amber birch cedar delta ember fjord grove harbor indigo juniper kestrel lagoon meadow Zürich São 東京")
	boroughs   = []string{"Bronx", "Brooklyn", "Manhattan", "Queens", "Staten Island", "Missing"}
)

// Size is the graph that a workload gives.
type Size struct{ Nodes, Relationships int64 }

// Social writes people.csv and knows.csv: 200,000 people at scale 1, and three times as many distinct pairs in random
// order, with a few very popular targets.
func Social(dir string, scale float64) (Size, error) {
	people := int(200_000 * scale)
	random := rand.New(rand.NewPCG(1, 1))
	err := write(dir, "people.csv", func(out *bufio.Writer) {
		fmt.Fprintln(out, "id,name,email,age,score,joined")
		for id := range people {
			fmt.Fprintf(out, "%d,%s,u%d@example.org,%d,%.3f,%s\n", id, words(random), id, 18+random.IntN(72), 100*random.Float64(), day(random))
		}
	})
	if err != nil {
		return Size{}, err
	}
	err = write(dir, "knows.csv", func(out *bufio.Writer) {
		fmt.Fprintln(out, "src,dst,since,weight")
		for seen := map[[2]int32]bool{}; len(seen) < 3*people; {
			skew := random.Float64()
			pair := [2]int32{random.Int32N(int32(people)), int32(float64(people) * skew * skew * skew)}
			if pair[0] != pair[1] && !seen[pair] {
				seen[pair] = true
				fmt.Fprintf(out, "%d,%d,%d,%.4f\n", pair[0], pair[1], 2005+random.IntN(21), random.Float64())
			}
		}
	})
	return Size{int64(people), 3 * int64(people)}, err
}

// Restaurants writes restaurants.jsonl: 100,000 nested documents at scale 1, which share 6 boroughs and 85 cuisines,
// so that every row touches a hot node.
func Restaurants(dir string, scale float64) (Size, error) {
	count := int64(100_000 * scale)
	random := rand.New(rand.NewPCG(2, 2))
	shared := map[string]bool{}
	err := write(dir, "restaurants.jsonl", func(out *bufio.Writer) {
		for id := range count {
			skew := random.Float64()
			borough, cuisine := boroughs[random.IntN(len(boroughs))], fmt.Sprintf("cuisine %d", int(85*skew*skew))
			shared[borough], shared[cuisine] = true, true
			grades := make([]string, 4)
			for i := range grades {
				grades[i] = fmt.Sprintf(`{"date": %q, "grade": "%c", "score": %d}`, day(random), 'A'+random.IntN(3), random.IntN(30))
			}
			fmt.Fprintf(out, `{"restaurant_id": "%d", "name": %q, "borough": %q, "cuisine": %q, `, 40_000_000+id, words(random), borough, cuisine)
			fmt.Fprintf(out, `"address": {"building": "%d", "street": %q, "zipcode": "%d", "coord": [%.6f, %.6f]}, `,
				1+random.IntN(9998), words(random), 10001+random.IntN(1697), random.Float64()-74, random.Float64()+40)
			fmt.Fprintf(out, `"grades": [%s]}`+"\n", strings.Join(grades, ", "))
		}
	})
	return Size{2*count + int64(len(shared)), 3 * count}, err
}

func words(random *rand.Rand) string {
	return vocabulary[random.IntN(len(vocabulary))] + " " + vocabulary[random.IntN(len(vocabulary))]
}

func day(random *rand.Rand) string {
	return time.Date(2005, 1, 1+random.IntN(7000), 0, 0, 0, 0, time.UTC).Format(time.DateOnly)
}

func write(dir, name string, fill func(*bufio.Writer)) error {
	file, err := os.Create(filepath.Join(dir, name))
	if err != nil {
		return err
	}
	out := bufio.NewWriter(file)
	fill(out)
	return errors.Join(out.Flush(), file.Close())
}
