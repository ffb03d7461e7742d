package main

import (
	"os"
	"strings"
)

// inferring is the side that infers a job from the two files, which must find the key and both ends.
func (s *social) inferring(flags ...string) side {
	var job []byte
	return side{
		name: "graphferry",
		run: func() (err error) {
			job, err = s.output(append([]string{"infer", s.file("people.csv"), s.file("knows.csv")}, flags...)...)
			return err
		},
		verify: func() error {
			const want = "    type: KNOWS\n    start: {label: Person, key: {id: src}}\n    end: {label: Person, key: {id: dst}}\n"
			return expect("that the job has KNOWS", strings.Contains(string(job), "\n"+want), true)
		},
	}
}

func (s *social) reading() side {
	var rows int64
	return side{
		name: "graphferry read",
		run: func() error {
			rows = 0
			for _, file := range []string{"people.csv", "knows.csv"} {
				summary, err := s.graphferry("read", s.file(file), "--to", os.DevNull, "--to-format", "jsonl")
				if err != nil {
					return err
				}
				rows += summary.Rows
			}
			return nil
		},
		verify: func() error { return expect("the number of rows", rows, s.Nodes+s.Relationships) },
	}
}

// inferJob holds the time of infer against that of read, and its memory at ten times the size against --memory.
func inferJob(a *arena) error {
	if err := a.compare("infer", a.social.inferring(), a.social.reading()); err != nil {
		return err
	}
	c := a.results.take()
	c.Ours, c.Theirs = c.Theirs, c.Ours
	a.results.note("infer, against read of its files", "3× at most", "%s as long (%.1f s against %.1f s)", c.ratio(), median(c.Theirs), median(c.Ours))
	large, err := a.newSocial("large-infer", 10*a.scale)
	if err != nil {
		return err
	}
	a.peak = 0
	seconds, err := large.inferring("--memory", "128MB").time()
	if err != nil {
		return err
	}
	a.results.note("infer at scale 10 with `--memory 128MB`, memory", "128 MB at most", "%s, in %.0f s", megabytes(a.peak), seconds)
	return os.RemoveAll(a.path(large.folder))
}
