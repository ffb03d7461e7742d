package picture

import (
	"slices"
	"strings"
)

// rank says how good a caption a property makes; the lowest is best. Those that the user asked for are below 0.
type rank int

const (
	rankName     rank = iota
	rankOwnName       // productName, on a Product
	rankFullName      // a first and a last name together
	rankTitle
	rankLabel
	rankCaption
	rankSomeName       // companyName
	rankOwnDescription // regionDescription, on a Region
	rankKey            // by a constraint
	rankOwnID          // orderID, on an Order
	rankID
	rankOthersName // shipName, which names someone else
	rankAnyText
	rankNone
)

type namePart int

const (
	firstName namePart = iota + 1
	lastName
)

// hint is what a property's name says about its use as a caption.
type hint struct {
	rank rank
	part namePart
	// A property that begins with a node's label, its stem, is about the node itself and has rankIfOwn.
	stem      string
	rankIfOwn rank
}

var (
	wholeNames = map[string]hint{
		"name": {rank: rankName}, "fullname": {rank: rankOwnName}, "displayname": {rank: rankOwnName},
		"title": {rank: rankTitle}, "label": {rank: rankLabel}, "caption": {rank: rankCaption},
		"firstname": {rank: rankSomeName, part: firstName}, "givenname": {rank: rankSomeName, part: firstName},
		"forename": {rank: rankSomeName, part: firstName}, "lastname": {rank: rankSomeName, part: lastName},
		"familyname": {rank: rankSomeName, part: lastName}, "surname": {rank: rankSomeName, part: lastName},
		"id": {rank: rankID}, "key": {rank: rankID}, "code": {rank: rankID}, "uuid": {rank: rankID},
	}
	ownEndings = map[string]rank{
		"name": rankOwnName, "title": rankTitle, "description": rankOwnDescription,
		"id": rankOwnID, "key": rankOwnID, "code": rankOwnID, "number": rankOwnID,
	}
	// others are the parties whose names are often found on an order, an account or a document.
	others = []string{
		"ship", "shipto", "shipping", "bill", "billto", "billing", "contact", "customer", "owner", "author", "parent",
		"manager", "sender", "recipient", "middle",
	}
	separators = strings.NewReplacer("_", "", "-", "", " ", "", ".", "")
)

// fold makes first_name, firstName and "First Name" the same.
func fold(name string) string { return separators.Replace(strings.ToLower(name)) }

func newHint(name string) *hint {
	name = fold(name)
	h, isWhole := wholeNames[name]
	if isWhole {
		return &h
	}
	h.rank = rankAnyText
	for ending, ifOwn := range ownEndings {
		stem, found := strings.CutSuffix(name, ending)
		if found {
			h.stem, h.rankIfOwn = stem, ifOwn
		}
	}
	switch {
	case !strings.Contains(name, "name") && !strings.Contains(name, "title"):
	case slices.Contains(others, h.stem):
		h.rank = rankOthersName
	default:
		h.rank = rankSomeName
	}
	return &h
}

// stemsOf returns a label as a property's name would begin with it, also where the label is a plural.
func stemsOf(label string) []string {
	label = fold(strings.Clone(label))
	return []string{label, strings.TrimSuffix(label, "s"), strings.TrimSuffix(label, "es"), strings.TrimSuffix(label, "ies") + "y"}
}
