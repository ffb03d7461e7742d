package mongodb

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"strings"

	"go.mongodb.org/mongo-driver/v2/bson"

	"github.com/graphferry/graphferry/graph"
)

const positionVersion = "1"

// token is the server's name for a place in its log.
type token bson.Raw

// isAfter compares the tokens' data, which the server makes so that it sorts as the log does.
func (t token) isAfter(other token) bool { return bytes.Compare(t.data(), other.data()) > 0 }

func (t token) data() []byte {
	const lengthPrefix = 4
	value := bson.Raw(t).Lookup("_data").Value
	return value[min(lengthPrefix, len(value)):]
}

// formatPosition joins the version, the collection's identity and the token with dots.
func formatPosition(identity string, t token) string {
	return positionVersion + "." + identity + "." + base64.RawURLEncoding.EncodeToString(t)
}

func parsePosition(position, identity string) (token, error) {
	version, rest, _ := strings.Cut(position, ".")
	collection, encoded, complete := strings.Cut(rest, ".")
	decoded, err := base64.RawURLEncoding.DecodeString(encoded)
	switch {
	case position == "":
		return nil, fmt.Errorf("%w: it is empty", graph.ErrPositionLost)
	case complete && version != positionVersion:
		return nil, fmt.Errorf("the stored position has version %.10s, and this graphferry reads version %s: upgrade it", version, positionVersion)
	case err != nil || bson.Raw(decoded).Validate() != nil || len(token(decoded).data()) == 0:
		return nil, fmt.Errorf("%w: it is damaged", graph.ErrPositionLost)
	case collection != identity:
		return nil, fmt.Errorf("%w: the collection has been replaced", graph.ErrPositionLost)
	}
	return decoded, nil
}
