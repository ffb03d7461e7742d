package infer

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// importerModel is a model that Neo4j's Data Importer saved, in version 2 or 3.
type importerModel struct {
	Version string `json:"version"`
	// DataModel holds the rest, in a file that also has the drawing.
	DataModel *importerModel `json:"dataModel"`
	Schema    struct {
		Graph importerSchema `json:"graphSchema"`
	} `json:"graphSchemaRepresentation"`
	Extensions struct {
		Keys []struct {
			Node ref `json:"node"`
			// Version 2 has one, and version 3 a list.
			One     ref   `json:"keyProperty"`
			Several []ref `json:"keyProperties"`
		} `json:"nodeKeyProperties"`
	} `json:"graphSchemaExtensionsRepresentation"`
	Mappings struct {
		Source struct {
			Type string `json:"type"`
		} `json:"dataSourceSchema"`
		Nodes         []importerMapping `json:"nodeMappings"`
		Relationships []importerMapping `json:"relationshipMappings"`
	} `json:"graphMappingRepresentation"`
	Configurations struct {
		IDsToIgnore []string `json:"idsToIgnore"`
	} `json:"configurations"`
}

type importerSchema struct {
	Labels        []importerToken  `json:"nodeLabels"`
	Types         []importerToken  `json:"relationshipTypes"`
	Nodes         []importerObject `json:"nodeObjectTypes"`
	Relationships []importerObject `json:"relationshipObjectTypes"`
	Constraints   []importerRule   `json:"constraints"`
	Indexes       []importerRule   `json:"indexes"`
}

// ref names another part of the model by its id, after a #.
type ref struct {
	To string `json:"$ref"`
}

// identified is a part of the model that a ref can name.
type identified struct {
	ID string `json:"$id"`
}

func (i identified) id() string { return i.ID }

// lookUp returns the part that a ref names.
func lookUp[T interface{ id() string }](parts []T, r ref) (part T, err error) {
	for _, candidate := range parts {
		if candidate.id() == strings.TrimPrefix(r.To, "#") {
			return candidate, nil
		}
	}
	return part, fmt.Errorf("it refers to %.80q, which it does not define", r.To)
}

// importerToken is a label or a relationship type.
type importerToken struct {
	identified
	Token      string             `json:"token"`
	Properties []importerProperty `json:"properties"`
}

type importerProperty struct {
	identified
	Token string       `json:"token"`
	Type  importerType `json:"type"`
}

type importerType struct {
	Type      string        `json:"type"`
	Items     *importerType `json:"items"`
	Dimension int           `json:"dimension"`
}

// name returns the type as a job spells it.
func (t importerType) name() string {
	if t.Items == nil {
		return t.Type
	}
	return strings.TrimRight(t.Items.Type, "0123456789") + "[]" // The items of a vector are float32 and the like.
}

// importerObject is a kind of node or of relationship.
type importerObject struct {
	identified
	Labels []ref `json:"labels"`
	Type   ref   `json:"type"`
	From   ref   `json:"from"`
	To     ref   `json:"to"`
}

// importerRule is a constraint or an index.
type importerRule struct {
	Name       string `json:"name"`
	Constraint string `json:"constraintType"`
	Index      string `json:"indexType"`
	Label      ref    `json:"nodeLabel"`
	Type       ref    `json:"relationshipType"`
	Properties []ref  `json:"properties"`
}

type importerMapping struct {
	Node         ref    `json:"node"`
	Relationship ref    `json:"relationship"`
	Table        string `json:"tableName"`
	Properties   []struct {
		Field    string `json:"fieldName"`
		Property ref    `json:"property"`
	} `json:"propertyMappings"`
	Filter *struct {
		Field   string   `json:"fieldName"`
		Matches []string `json:"exactMatches"`
	} `json:"mappingFilter"`
	// Version 2 names one field for each end, and version 3 one for each property of its key.
	From       importerField     `json:"fromMapping"`
	To         importerField     `json:"toMapping"`
	FromFields map[string]string `json:"fromMappings"`
	ToFields   map[string]string `json:"toMappings"`

	unknown []string
}

// mappingKeys are the keys of a mapping that are understood.
var mappingKeys = []string{"node", "relationship", "tableName", "propertyMappings", "mappingFilter", "fromMapping", "toMapping", "fromMappings", "toMappings"}

// UnmarshalJSON also keeps the names of the keys that are not understood.
func (m *importerMapping) UnmarshalJSON(text []byte) error {
	var all map[string]any
	if err := json.Unmarshal(text, &all); err != nil {
		return err
	}
	for _, key := range slices.Sorted(maps.Keys(all)) {
		if all[key] != nil && !slices.Contains(mappingKeys, key) {
			m.unknown = append(m.unknown, key)
		}
	}
	type plain importerMapping
	if err := json.Unmarshal(text, (*plain)(m)); err != nil {
		return err
	}
	if m.Filter != nil && (m.Filter.Field == "" || m.Filter.Matches == nil) {
		m.Filter, m.unknown = nil, append(m.unknown, "mappingFilter")
	}
	return nil
}

type importerField struct {
	Field string `json:"fieldName"`
}

func parseImporterModel(content string) (*importerModel, error) {
	var head struct{ Version string }
	if err := json.Unmarshal([]byte(content), &head); err != nil {
		return nil, err
	}
	if !strings.HasPrefix(head.Version, "2.") && !strings.HasPrefix(head.Version, "3.") {
		return nil, fmt.Errorf("its version is %.40q, and 2 and 3 can be read: open it in Data Importer, and save it again", head.Version)
	}
	model := &importerModel{}
	if err := json.Unmarshal([]byte(content), model); err != nil {
		return nil, err
	}
	if model.DataModel != nil {
		return model.DataModel, nil
	}
	return model, nil
}
