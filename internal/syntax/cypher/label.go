package cypher

import "errors"

// BookkeepingLabel is the label of graphferry's own nodes.
const BookkeepingLabel = "_Graphferry"

// CheckLabel reports why a user's node can't have this label.
func CheckLabel(label string) error {
	if label == BookkeepingLabel {
		return errors.New("graphferry keeps its own records under that label")
	}
	return CheckName(label)
}
