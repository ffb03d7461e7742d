package sqldb

import (
	"regexp"

	"github.com/graphferry/graphferry/graph"
)

// ErrMalformedURL does not quote the URL, since there is no telling where its password ends.
var ErrMalformedURL = graph.Usagef("the database's URL is malformed; want SCHEME://USER:PASSWORD@HOST:PORT/DATABASE, " +
	"with any of / ? # %% in the password written as %%2F %%3F %%23 %%25")

var strayAt = regexp.MustCompile(`^[^/]*//[^/?#]*(?:/[^?]*@|\?[^=]*@|#)`)

// CheckURL refuses a URL in which a part of the password would be taken for the host or the database, and so be shown.
func CheckURL(location string) error {
	if strayAt.MatchString(location) {
		return ErrMalformedURL
	}
	return nil
}
