package all

import (
	"fmt"

	"github.com/graphferry/graphferry/graph"
)

// keepID gives a node its id in the file as a property. It fails rather than overwrite another value.
func keepID(element graph.Element, property string) error {
	node, isNode := element.(*graph.Node)
	if !isNode {
		return nil
	}
	own := node.Properties[property]
	if own != nil {
		if graph.Text(own) != node.ID {
			return fmt.Errorf("%s: the node %.40q already has the property %s, with another value: give --id-property another name",
				node.Origin, node.ID, property)
		}
		return nil
	}
	if node.Properties == nil {
		node.Properties = map[string]any{}
	}
	node.Properties[property] = node.ID
	return nil
}
