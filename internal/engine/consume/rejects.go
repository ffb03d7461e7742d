package consume

import (
	"fmt"

	"github.com/graphferry/graphferry/pipeline"
	"github.com/graphferry/graphferry/pipeline/rejects"
)

// spareRejects is the rejects file of a run that names none. It is made when it is first needed, and only grows.
type spareRejects struct {
	path  string
	tally *pipeline.Tally
	file  *rejects.File
}

func (s *spareRejects) Reject(bad []pipeline.Reject) error {
	if s.file == nil {
		if err := s.open(); err != nil {
			return fmt.Errorf("%w; name a file with --rejects", err)
		}
		s.tally.Warn(fmt.Sprintf("bad messages go to %s, since --rejects names no file; the first is %v", s.path, &bad[0].RowError))
	}
	return s.file.Reject(bad)
}

func (s *spareRejects) open() (err error) {
	s.file, err = rejects.Open(s.path)
	if err != nil {
		return err
	}
	_, err = s.file.Resume(pipeline.AllSteps, pipeline.Progress{})
	return err
}

func (s *spareRejects) close() {
	if s.file != nil {
		_ = s.file.Close() // Each line has been synced.
	}
}
