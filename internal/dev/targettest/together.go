package targettest

import (
	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/engine/plan"
	"github.com/graphferry/graphferry/internal/engine/state"
	"github.com/graphferry/graphferry/internal/process/fault"
	"github.com/graphferry/graphferry/pipeline"
)

func (s *suite) togetherIsAtomic() {
	s.db.AddRule(&graph.SchemaRule{Name: "names", Kind: graph.UniqueConstraint, Tokens: []string{"Port"}, Properties: []string{"name"}})
	session := s.begin(wholeJob)
	named := plan.Shape{Names: []string{"name"}}
	var partFailure error
	twoPorts := func(secondName string) error {
		return session.Together(s.Context(), func() error {
			_, err := s.write(session, state.Unmarked, pipeline.Span{}, portEdit(int64(1), named, "a"))
			s.must(err)
			counts, err := session.Count(s.Context(), []state.Token{state.Label("Port")})
			s.must(err)
			s.equal("the count within", counts.Total(), int64(1))
			s.must(session.Save(s.Context(), state.Job{Synced: state.Synced{Window: secondName}}, nil))
			_, partFailure = s.write(session, state.Unmarked, pipeline.Span{}, portEdit(int64(2), named, secondName))
			return nil
		})
	}
	storedWindow := func() string {
		job, err := s.db.Peek(s.Context(), wholeJob.String())
		s.must(err)
		return job.Synced.Window
	}

	s.equal("the cause", fault.CauseOf(twoPorts("a")), pipeline.BadRow)
	s.equal("that the part fails for good", partFailure != nil && fault.CauseOf(partFailure) == 0, true)
	s.holds()
	s.equal("the state", storedWindow(), "")

	s.must(twoPorts("b"))
	s.holds("(Port {id:1,name:a})", "(Port {id:2,name:b})")
	s.equal("the state", storedWindow(), "b")
}
