package shape

import "github.com/graphferry/graphferry/internal/typing/govalue"

var _ govalue.Sound = (*window)(nil)

// GivesGraphValues holds because Apply is given only this module's readers, and those that sourcekit has checked.
func (*window) GivesGraphValues() {}
