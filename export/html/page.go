package html

import (
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"encoding/json"
	"html"
	"io"
	"strings"
)

// dataVersion is that of the JSON in a page.
const dataVersion = 1

// pageData is what the page's script reads. page/types.js describes the same fields.
type pageData struct {
	Version           int                `json:"version"`
	Title             string             `json:"title"`
	NodeCount         int64              `json:"nodeCount"`
	RelationshipCount int64              `json:"relationshipCount"`
	Labels            []tokenData        `json:"labels"`
	Types             []tokenData        `json:"types"`
	Links             []linkData         `json:"links"`
	Nodes             []nodeData         `json:"nodes"`
	Relationships     []relationshipData `json:"relationships"`
}

type tokenData struct {
	Name       string         `json:"name"`
	Count      int64          `json:"count"`
	Properties []propertyData `json:"properties,omitempty"`
	Rules      []string       `json:"rules,omitempty"`
	Color      string         `json:"color"`
	X          float64        `json:"x"`
	Y          float64        `json:"y"`
}

type propertyData struct {
	Name  string `json:"name"`
	Type  string `json:"type"`
	Count int64  `json:"count"`
}

type linkData struct {
	Start int   `json:"start"`
	End   int   `json:"end"`
	Type  int   `json:"type"`
	Count int64 `json:"count"`
}

type nodeData struct {
	Caption    string   `json:"caption"`
	Labels     []int    `json:"labels"`
	X          float64  `json:"x"`
	Y          float64  `json:"y"`
	Radius     float64  `json:"radius"`
	Properties []string `json:"properties,omitempty"`

	id string
	// lot orders nodes of one size, so that the first, which get the captions, are all over the picture.
	lot uint64
}

type relationshipData struct {
	Start      int      `json:"start"`
	End        int      `json:"end"`
	Type       int      `json:"type"`
	Properties []string `json:"properties,omitempty"`

	startID, endID string
	// lot decides which relationships are kept, if there are too many.
	lot uint64
}

//go:embed page/*.html page/*.css page/*.js
var pageFiles embed.FS

// writePage keeps users' text inert. It is in the title, escaped, and in JSON that has no "<". The script never makes
// markup of it, and the page's policy lets nothing else run or load.
func writePage(out io.Writer, data *pageData) error {
	text, err := json.Marshal(data)
	if err != nil {
		return err
	}
	style := joinFiles("style.css")
	script := joinFiles("scenes.js", "paint.js", "stage.js", "gestures.js", "details.js", "main.js")
	_, err = strings.NewReplacer(
		"{{title}}", html.EscapeString(strings.ToValidUTF8(data.Title, "\uFFFD")),
		"{{policy}}", "default-src 'none'; img-src data:; style-src "+policySource(style)+"; script-src "+policySource(script),
		"{{style}}", style,
		"{{data}}", string(text),
		"{{script}}", script,
	).WriteString(out, joinFiles("page.html"))
	return err
}

// joinFiles ends lines as browsers do before they check a hash, however the files were checked out.
func joinFiles(names ...string) string {
	var joined strings.Builder
	for _, name := range names {
		content, _ := pageFiles.ReadFile("page/" + name) // They are in the binary.
		joined.Write(content)
	}
	return strings.ReplaceAll(joined.String(), "\r\n", "\n")
}

func policySource(content string) string {
	hash := sha256.Sum256([]byte(content))
	return "'sha256-" + base64.StdEncoding.EncodeToString(hash[:]) + "'"
}
