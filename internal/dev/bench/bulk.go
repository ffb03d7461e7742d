package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/graphferry/graphferry/internal/dev/testserver/neo4jtest"
	"github.com/graphferry/graphferry/internal/dev/workload"
)

// bulk writes the files for neo4j-admin at ten times the size, and compares importing those with loading online.
func bulk(a *arena) error {
	s, err := a.newSocial("bulk", 10*a.scale)
	if err != nil {
		return err
	}
	defer os.RemoveAll(a.path(s.folder))
	admin := s.adminImport()
	files, err := s.toAdminFiles().time()
	if err != nil {
		return err
	}
	admin.prepare = s.emptyAdminHome
	imported, err := admin.time()
	if err != nil {
		return err
	}
	online, err := s.firstRun().time()
	if err != nil {
		return err
	}
	a.results.note("`run --to` admin CSV and neo4j-admin at scale 10", "", "%.2f× as fast as the online load (%.0f s and %.0f s, against %.0f s)",
		online/(files+imported), files, imported, online)
	return nil
}

// bulkGrowth writes the files for neo4j-admin at ten and at a hundred times the size, once.
func bulkGrowth(a *arena) error {
	var seconds [2]float64
	for i, scale := range []float64{10 * a.scale, 100 * a.scale} {
		s, err := a.newSocial("bulk", scale)
		if err != nil {
			return err
		}
		a.peak = 0
		seconds[i], err = s.toAdminFiles().time()
		if err := errors.Join(err, os.RemoveAll(a.path(s.folder)), os.RemoveAll(a.path(adminFiles))); err != nil {
			return err
		}
	}
	a.results.note("`run --to` admin CSV at scale 100, time per element", "1.5× at most", "%.2f× that at scale 10 (%.0f s against %.0f s)",
		seconds[1]/seconds[0]/10, seconds[1], seconds[0])
	a.results.note("`run --to` admin CSV at scale 100, memory", "512 MB at most", "%s", megabytes(a.peak))
	return nil
}

// The folders of neo4j-admin's files, and of its store.
const adminFiles, adminHome = "admin-files", "admin-home"

func (s *social) toAdminFiles() side {
	var written workload.Size
	return side{
		run: func() error {
			summary, err := s.graphferry("run", s.file("social.yaml"), "--to", adminFiles, "--to-format", "admin-csv", "--overwrite")
			written = workload.Size{Nodes: summary.Nodes, Relationships: summary.Relationships}
			return err
		},
		verify: func() error { return expect("what was written", written, s.Size) },
	}
}

func (s *social) emptyAdminHome() error {
	conf := filepath.Join(s.path(adminHome), "conf")
	if err := os.RemoveAll(s.path(adminHome)); err != nil {
		return err
	}
	if err := os.MkdirAll(conf, 0o755); err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(conf, "neo4j.conf"), nil, 0o644)
}

// adminImport builds a store beside the server's, from files that are made beforehand.
func (s *social) adminImport() side {
	var output []byte
	return side{
		name: "neo4j-admin database import full", goal: 1,
		prepare: func() error {
			if _, err := s.toAdminFiles().time(); err != nil {
				return err
			}
			return s.emptyAdminHome()
		},
		run: func() error {
			command, err := neo4jtest.Options{JavaFlags: []string{"-Xmx4g", "-XX:+UseParallelGC"}}.Admin(s.path(adminHome), "database", "import", "full", "neo4j", "@import.args")
			if err != nil {
				return err
			}
			command.Dir = s.path(adminFiles)
			output, err = command.CombinedOutput()
			return err
		},
		verify: func() error {
			report := strings.Join(strings.Fields(string(output)), " ")
			return expect("that the report has the counts", strings.Contains(report, fmt.Sprintf("%d nodes %d relationships", s.Nodes, s.Relationships)), true)
		},
	}
}
