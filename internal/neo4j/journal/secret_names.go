package journal

import (
	"context"
	"regexp"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/address/redact"
	"github.com/graphferry/graphferry/internal/neo4j/transaction"
)

// The first release stored a name as it was given, even a URL with its password.

const hiddenSecret = "***"

// partSuffix matches what a run adds to the name that it is given.
var partSuffix = regexp.MustCompile(`( #[0-9a-f]{8})?( phase \w+)?( shard \d+/\d+)?$`)

// PublicName returns a stored name as it is shown, and as a run would store it now.
func PublicName(stored string) string {
	if strings.Contains(stored, hiddenSecret) {
		return stored
	}
	part := partSuffix.FindString(stored)
	return redact.Location(strings.TrimSuffix(stored, part)) + part
}

// hideSecretNames gives the job's name to the bookkeeping that has it with a secret, so that the run carries on from there.
func (j *Journal) hideSecretNames(ctx context.Context) error {
	if !strings.Contains(j.name, hiddenSecret) {
		return nil
	}
	rows, err := transaction.Query(ctx, j.db, "MATCH (n:_Graphferry) WHERE n.kind <> 'ids' RETURN DISTINCT n.job AS name ORDER BY name", nil)
	if err != nil {
		return err
	}
	var names []string
	for _, row := range rows {
		names = append(names, graph.Text(row["name"]))
	}
	for i, stored := range names {
		public := PublicName(stored)
		if !strings.HasPrefix(public, j.options.Name.Job) || slices.Contains(names, public) {
			continue
		}
		_, err := transaction.Query(ctx, j.db, "MATCH (n:_Graphferry {job: $stored}) SET n.job = $public", map[string]any{"stored": stored, "public": public})
		if err != nil {
			return err
		}
		names[i] = public
	}
	return nil
}
