package main

import (
	"bufio"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/graphferry/graphferry/internal/dev/workload"
)

// social is the social workload in a folder under the arena's.
type social struct {
	*arena
	folder string
	workload.Size
	// sums are what checkSums must return, worked out from the files.
	sums  string
	edits int
}

func (a *arena) newSocial(folder string, scale float64) (s *social, err error) {
	s = &social{arena: a, folder: folder}
	if err := a.copyJobs(folder); err != nil {
		return nil, err
	}
	s.Size, err = workload.Social(a.path(folder), scale)
	if err != nil {
		return nil, err
	}
	return s, s.addUp()
}

func (a *arena) copyJobs(folder string) error {
	return os.CopyFS(a.path(folder), os.DirFS(filepath.Join("fixtures", "workloads")))
}

func (s *social) file(name string) string { return s.folder + "/" + name }

// eachRow visits the cells of a file's rows. The workload has no quotes.
func (s *social) eachRow(name string, visit func(cells []string)) error {
	file, err := os.Open(s.path(s.file(name)))
	if err != nil {
		return err
	}
	defer file.Close()
	lines := bufio.NewScanner(file)
	for lines.Scan(); lines.Scan(); {
		visit(strings.Split(lines.Text(), ","))
	}
	return lines.Err()
}

func number(cell string) int64 {
	n, _ := strconv.ParseInt(cell, 10, 64)
	return n
}

const checkSums = `CALL () { MATCH (p:Person) WHERE p.score IS :: FLOAT NOT NULL AND p.name IS NOT NULL AND p.joined IS NOT NULL
  RETURN count(*) AS people, sum(p.id % 1000 * p.age + size(p.email)) AS ages }
CALL () { MATCH (a:Person)-[k:KNOWS]->(b:Person) WHERE k.weight IS :: FLOAT NOT NULL
  RETURN count(*) AS pairs, sum((a.id + 3 * b.id) % 1000 * k.since) AS years }
RETURN [people, ages, pairs, years] AS sums`

func (s *social) addUp() error {
	var ages, years int64
	err := errors.Join(
		s.eachRow("people.csv", func(c []string) { ages += number(c[0])%1000*number(c[3]) + int64(len(c[2])) }),
		s.eachRow("knows.csv", func(c []string) { years += (number(c[0]) + 3*number(c[1])) % 1000 * number(c[2]) }))
	s.sums = fmt.Sprint([]int64{s.Nodes, ages, s.Relationships, years})
	return err
}

func (s *social) verify() error {
	row, err := s.cypher(checkSums)
	if err == nil {
		err = expect("the graph's check sum", fmt.Sprint(row["sums"]), s.sums)
	}
	if err == nil {
		s.holds = s
	}
	return err
}

// edit changes a number in one row of a hundred, in other rows each time.
func (s *social) edit() error {
	s.edits++
	for name, column := range map[string]int{"people.csv": 3, "knows.csv": 2} {
		path := s.path(s.file(name))
		content, err := os.ReadFile(path)
		if err != nil {
			return err
		}
		lines := strings.Split(string(content), "\n")
		for i := s.edits; i < len(lines)-1; i += 100 {
			cells := strings.Split(lines[i], ",")
			cells[column] = strconv.FormatInt(number(cells[column])+1, 10)
			lines[i] = strings.Join(cells, ",")
		}
		if err := os.WriteFile(path, []byte(strings.Join(lines, "\n")), 0o644); err != nil {
			return err
		}
	}
	return s.addUp()
}

const personKey = "CREATE CONSTRAINT FOR (p:Person) REQUIRE p.id IS UNIQUE"

func (s *social) empty() error { return s.wipe(personKey) }

func (s *social) firstRun(flags ...string) side {
	return s.ours(s.empty, s.verify, append([]string{"run", s.file("social.yaml")}, flags...)...)
}

// loaded makes sure that the database holds this graph.
func (s *social) loaded() (err error) {
	if s.holds != s {
		_, err = s.firstRun().time()
	}
	return err
}

const (
	setPerson = "SET p.name = row.name, p.email = row.email, p.age = toInteger(row.age), p.score = toFloat(row.score), p.joined = date(row.joined)"
	matchPair = "MATCH (a:Person {id: toInteger(row.src)}), (b:Person {id: toInteger(row.dst)}) "
)

func (s *social) loadCSV(name string) string {
	return "LOAD CSV WITH HEADERS FROM 'file:///" + s.file(name) + "' AS row "
}

// apoc is APOC's fastest way that loses nothing: with parallel relationships, it drops the batches that deadlock.
func (s *social) apoc(goal float64, prepare func() error) side {
	return s.statements("apoc.periodic.iterate with MERGE", goal, prepare, s.verify,
		`CALL apoc.periodic.iterate("`+s.loadCSV("people.csv")+`RETURN row", "MERGE (p:Person {id: toInteger(row.id)}) `+setPerson+`", {batchSize: 10000, parallel: true})`,
		`CALL apoc.periodic.iterate("`+s.loadCSV("knows.csv")+`RETURN row", "`+matchPair+
			`MERGE (a)-[k:KNOWS]->(b) SET k.since = toInteger(row.since), k.weight = toFloat(row.weight)", {batchSize: 10000})`)
}

func (s *social) inTransactions() side {
	return s.statements("LOAD CSV IN TRANSACTIONS with CREATE", 1.8, s.empty, s.verify,
		s.loadCSV("people.csv")+"CALL (row) { CREATE (p:Person {id: toInteger(row.id)}) "+setPerson+" } IN CONCURRENT TRANSACTIONS OF 10000 ROWS",
		s.loadCSV("knows.csv")+"CALL (row) { "+matchPair+
			"CREATE (a)-[:KNOWS {since: toInteger(row.since), weight: toFloat(row.weight)}]->(b) } IN TRANSACTIONS OF 10000 ROWS")
}

// warmUp has the JVM compile the paths of both sides.
func (a *arena) warmUp() error {
	fmt.Println("warming the server up")
	s, err := a.newSocial("warm-up", a.scale/4)
	if err != nil {
		return err
	}
	sides := []side{s.firstRun(), s.apoc(0, s.empty), s.inTransactions(), s.firstRun(), s.firstRun()}
	for _, e := range exports {
		sides = append(sides, s.exporting(e.file, e.format), s.apocExport(e.procedure, 0))
	}
	for _, side := range sides {
		if _, err := side.time(); err != nil {
			return err
		}
	}
	return nil
}
