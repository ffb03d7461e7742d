package xlsx

import (
	"archive/zip"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"path"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/files/limit"
	"github.com/graphferry/graphferry/internal/syntax/xmltoken"
	"github.com/graphferry/graphferry/internal/typing/alike"
	"github.com/graphferry/graphferry/internal/usage/suggest"
	"github.com/graphferry/graphferry/sources"
)

// workbook is what a sheet's cells refer to.
type workbook struct {
	name   string
	limits sources.Limits
	size   int64
	parts  map[string]*zip.File // by their names in lower case

	sheets   []sheet
	from1904 bool
	// styles says, for each style, what its numbers stand for.
	styles  []meaning
	strings sharedStrings
}

type sheet struct {
	name, part string
	hidden     bool
}

// relationship leads from one part to another. Its kind is the last word of its type.
type relationship struct{ id, kind, part string }

func openWorkbook(content io.ReaderAt, size int64, name string, limits sources.Limits) (*workbook, error) {
	head := make([]byte, 4)
	_, _ = content.ReadAt(head, 0) // Opening the archive reports any failure.
	archive, err := zip.NewReader(content, size)
	switch {
	case string(head) == "\xd0\xcf\x11\xe0":
		return nil, fmt.Errorf("%s is an old .xls workbook, or has a password: save it as .xlsx with none", name)
	case err != nil && !errors.Is(err, zip.ErrInsecurePath):
		return nil, fmt.Errorf("%s is not an XLSX workbook, or is cut off: %w", name, err)
	}
	w := &workbook{name: name, limits: limits, size: size, parts: map[string]*zip.File{}}
	for _, file := range archive.File {
		w.parts[partName("", file.Name)] = file
	}
	if err := w.load(); err != nil {
		return nil, errors.Join(err, w.strings.close())
	}
	return w, nil
}

func partName(folder, target string) string {
	target = strings.ReplaceAll(target, `\`, "/")
	if strings.HasPrefix(target, "/") {
		folder = ""
	}
	return strings.ToLower(path.Join("/", folder, target)[1:])
}

func (w *workbook) load() error {
	roots, err := w.relationships("")
	if err != nil {
		return err
	}
	main := "xl/workbook.xml"
	at := slices.IndexFunc(roots, func(r relationship) bool { return r.kind == "officeDocument" })
	if at >= 0 {
		main = roots[at].part
	}
	if w.parts[main] == nil || path.Ext(main) != ".xml" {
		return fmt.Errorf("%s is not an XLSX workbook: save it as .xlsx or as CSV", w.name)
	}
	related, err := w.relationships(main)
	if err == nil {
		err = w.loadSheets(main, related)
	}
	done := map[string]bool{}
	for _, r := range related {
		switch {
		case err != nil || done[r.kind]:
		case r.kind == "styles":
			err = w.loadStyles(r.part)
		case r.kind == "sharedStrings" && w.parts[r.part] != nil:
			err = w.loadStrings(r.part)
		}
		done[r.kind] = true
	}
	return err
}

// open returns a decoder for a part. read, if not nil, counts its bytes.
func (w *workbook) open(part string, read *atomic.Int64) (*xmltoken.Decoder, error) {
	file := w.parts[part]
	if file == nil {
		return nil, fmt.Errorf("%s is damaged: it lacks its part %s", w.name, part)
	}
	// The zip package holds a member to the size that it declares.
	packed, unpacked := min(file.CompressedSize64, uint64(w.size)), min(file.UncompressedSize64, math.MaxInt64)
	if err := limit.CheckExpansion(w.limits, int64(packed), int64(unpacked)); err != nil {
		return nil, fmt.Errorf("%s: %w", w.name, err)
	}
	var content io.Reader
	content, err := file.Open()
	if err != nil {
		return nil, fmt.Errorf("%s is damaged: %s: %w", w.name, part, err)
	}
	if read != nil {
		content = io.TeeReader(content, counter{read})
	}
	return xmltoken.NewDecoder(content, w.name+"!"+file.Name, sources.Options{Limits: w.limits})
}

type counter struct{ *atomic.Int64 }

func (c counter) Write(data []byte) (int, error) {
	c.Add(int64(len(data)))
	return len(data), nil
}

// eachElement calls visit for each start tag of a part. It may read on to the element's end.
func (w *workbook) eachElement(part string, visit func(*xmltoken.Decoder, *xmltoken.Token) error) error {
	decoder, err := w.open(part, nil)
	for err == nil {
		var token *xmltoken.Token
		token, err = decoder.Next()
		if err == nil && token.Kind == xmltoken.Start {
			err = visit(decoder, token)
		}
	}
	if err == io.EOF { //nolint:errorlint // Only a bare EOF is the end.
		return nil
	}
	return err
}

// attribute returns the value of an attribute, whatever its prefix.
func attribute(token *xmltoken.Token, local string) string {
	for _, a := range token.Attrs {
		if a.Local == local {
			return string(a.Value)
		}
	}
	return ""
}

func (w *workbook) relationships(of string) (all []relationship, err error) {
	folder, file := path.Split(of)
	part := partName(folder, "_rels/"+file+".rels")
	if w.parts[part] == nil {
		return nil, nil
	}
	err = w.eachElement(part, func(_ *xmltoken.Decoder, token *xmltoken.Token) error {
		if token.Local == "Relationship" {
			all = append(all, relationship{attribute(token, "Id"), path.Base(attribute(token, "Type")), partName(folder, attribute(token, "Target"))})
		}
		return nil
	})
	return all, err
}

func (w *workbook) loadSheets(main string, related []relationship) error {
	worksheets := map[string]string{}
	for _, r := range related {
		if r.kind == "worksheet" {
			worksheets[r.id] = r.part
		}
	}
	return w.eachElement(main, func(decoder *xmltoken.Decoder, token *xmltoken.Token) error {
		part := worksheets[attribute(token, "id")]
		switch {
		case token.Local == "workbookPr" && decoder.Depth() == 2:
			w.from1904, _ = strconv.ParseBool(attribute(token, "date1904"))
		case token.Local == "sheet" && part != "":
			w.sheets = append(w.sheets, sheet{unescape(attribute(token, "name")), part, cmp.Or(attribute(token, "state"), "visible") != "visible"})
		}
		return nil
	})
}

func (w *workbook) loadStyles(part string) error {
	custom, section := map[string]meaning{}, ""
	return w.eachElement(part, func(decoder *xmltoken.Decoder, token *xmltoken.Token) error {
		id := attribute(token, "numFmtId")
		switch {
		case decoder.Depth() == 2:
			section = token.Local
		case section == "numFmts" && token.Local == "numFmt":
			custom[id] = meaningOf(attribute(token, "formatCode"))
		case section == "cellXfs" && token.Local == "xf":
			m, ok := custom[id]
			if !ok {
				m = builtIn(id)
			}
			w.styles = append(w.styles, m)
		}
		return nil
	})
}

func (w *workbook) loadStrings(part string) error {
	return w.eachElement(part, func(decoder *xmltoken.Decoder, token *xmltoken.Token) error {
		if token.Local != "si" {
			return nil
		}
		text, err := richText(decoder, w.limits)
		if err != nil {
			return err
		}
		return w.strings.add(text)
	})
}

// pick finds a sheet by its name, by its name in another case, or by its number. By default it is the first in view.
func (w *workbook) pick(o sources.Options) (sheet, error) {
	if len(w.sheets) == 0 {
		return sheet{}, fmt.Errorf("%s has no worksheet: save it as .xlsx or as CSV", w.name)
	}
	names := make([]string, len(w.sheets))
	for i, s := range w.sheets {
		names[i] = s.name
	}
	if o.Table == "" {
		return w.sheets[max(slices.IndexFunc(w.sheets, func(s sheet) bool { return !s.hidden }), 0)], nil
	}
	number, _ := strconv.Atoi(o.Table)
	for _, at := range []int{slices.Index(names, o.Table), alike.Index(names, o.Table), number - 1} {
		if at >= 0 && at < len(names) {
			return w.sheets[at], nil
		}
	}
	return sheet{}, graph.Usagef("%s has no sheet %q; %s", w.name, o.Table, suggest.Cure(o.Table, names))
}
