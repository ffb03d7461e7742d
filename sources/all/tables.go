package all

import (
	"context"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/address/redact"
	"github.com/graphferry/graphferry/internal/files/location"
	"github.com/graphferry/graphferry/internal/stores/elastic"
	"github.com/graphferry/graphferry/internal/stores/mongodoc"
	"github.com/graphferry/graphferry/internal/usage/suggest"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/xlsx"
)

// IsDocumentStore reports whether a resolved location is a database that has tables but declares no references.
func IsDocumentStore(resolved string) bool {
	return isMongoDB(resolved) || scheme(resolved) == "cassandra" || slices.Contains(elastic.Schemes(), scheme(resolved))
}

func isMongoDB(resolved string) bool { return strings.HasPrefix(scheme(resolved), "mongodb") }

// Tables lists the files of a folder, an archive or a pattern, the sheets of workbooks, or the collections of a MongoDB
// database. o.Table, which may list several with commas, chooses among them, and o.Warn hears of what is left out.
// Any other location is one table with no name.
func Tables(ctx context.Context, given string, o sources.Options) ([]sources.Table, error) {
	resolved, err := Resolve(given)
	if err != nil {
		return nil, err
	}
	single := []sources.Table{{Location: given, Table: o.Table}}
	listing := sources.Options{HTTP: o.HTTP, Limits: o.Limits, Warn: o.Warn}
	switch {
	case isMongoDB(resolved) && o.Query == "" && !mongodoc.NamesCollection(resolved):
		return collections(ctx, given, resolved, o)
	case IsDocumentStore(resolved), IsSQL(resolved), IsNeo4j(resolved):
		return single, nil
	}
	entries, err := location.List(ctx, resolved, listing)
	switch {
	case err != nil:
		return nil, err
	case entries != nil:
		return fileTables(ctx, resolved, entries, o)
	case !isWorkbook(resolved) && o.Format != "xlsx" || resolved == "-":
		return single, nil
	case o.Table != "":
		sheets, err := xlsx.Sheets(ctx, resolved, sources.Options{HTTP: o.HTTP, Limits: o.Limits})
		if err != nil || slices.Contains(sheets, o.Table) {
			return single, err
		}
		return tablesNamed(given, strings.Split(o.Table, ",")), nil
	}
	return sheetTables(ctx, location.Entry{Name: path.Base(redact.Location(resolved)), Location: resolved}, given, listing)
}

func tablesNamed(loc string, names []string) (tables []sources.Table) {
	for _, name := range names {
		name = strings.TrimSpace(name)
		tables = append(tables, sources.Table{Name: name, Location: loc, Table: name})
	}
	return tables
}

func collections(ctx context.Context, given, resolved string, o sources.Options) ([]sources.Table, error) {
	if o.Table != "" {
		return tablesNamed(given, strings.Split(o.Table, ",")), nil
	}
	names, views, err := mongodoc.Collections(ctx, resolved, o.CACert)
	if err != nil {
		return nil, err
	}
	if len(views) > 0 {
		o.Notef("the views %s are left out; --table can name them", strings.Join(views, ", "))
	}
	if len(names) == 0 {
		return nil, graph.Usagef("%s has no collections that this user can see", redact.Location(resolved))
	}
	return tablesNamed(given, names), nil
}

var (
	compressedEnding = regexp.MustCompile(`(?i)\.(gz|zst|bz2)$`)
	// companion matches the files that come with data, and that nobody takes for a table.
	companion = regexp.MustCompile(`(?i)^(readme|licen[cs]e|notice|changelog|copying)\b|^_|\.(md|ya?ml|crc)$`)
	// defaultSheet matches the names that spreadsheets give a new sheet.
	defaultSheet = regexp.MustCompile(`(?i)^(sheet|tabelle|feuil|hoja|foglio|blad|planilha)\s*\d*$`)
)

// splitEnding returns a file's name without its endings, and the one that tells its format, in lower case.
func splitEnding(name string) (stem, ending string) {
	name, _, _ = strings.Cut(name, "?")
	name = compressedEnding.ReplaceAllString(name, "")
	ending = path.Ext(name)
	return strings.TrimSuffix(name, ending), strings.ToLower(strings.TrimPrefix(ending, "."))
}

// TableName returns the name of the table in a file: that of the file, without its folder and its endings.
func TableName(loc string) string {
	stem, _ := splitEnding(redact.Location(loc))
	return stem[strings.LastIndexAny(stem, `/\!`)+1:]
}

func isWorkbook(name string) bool {
	_, ending := splitEnding(name)
	return formatNamed(ending).family == "xlsx"
}

// sheetTables returns a workbook's sheets. A lone one that nobody has named gets the file's name.
func sheetTables(ctx context.Context, book location.Entry, given string, o sources.Options) ([]sources.Table, error) {
	sheets, err := xlsx.Sheets(ctx, book.Location, o)
	if len(sheets) == 1 && defaultSheet.MatchString(sheets[0]) {
		stem, _ := splitEnding(book.Name)
		return []sources.Table{{Name: stem, Location: given}}, err
	}
	return tablesNamed(given, sheets), err
}

func fileTables(ctx context.Context, loc string, entries []location.Entry, o sources.Options) (tables []sources.Table, err error) {
	var leftOut []string
	for _, entry := range entries {
		stem, ending := splitEnding(entry.Name)
		isTable := formatNamed(ending).family != "" && ending != "rejects"
		switch {
		case isWorkbook(entry.Name):
			sheets, err := sheetTables(ctx, entry, entry.Location, sources.Options{HTTP: o.HTTP, Limits: o.Limits, Warn: o.Warn})
			if err != nil {
				return nil, err
			}
			tables = append(tables, sheets...)
		case !isTable && companion.MatchString(path.Base(entry.Name)):
		case isTable || o.Format != "" || entry.Chosen:
			tables = append(tables, sources.Table{Name: stem, Location: entry.Location})
		default:
			leftOut = append(leftOut, entry.Name)
		}
	}
	if len(tables) == 0 {
		return nil, graph.Usagef("%s holds no file whose ending is that of a table: name the files, or their --format", redact.Location(loc))
	}
	if leftOut != nil {
		o.Warnf("files whose endings are not those of tables are left out, %d in all: %.300s", len(leftOut), strings.Join(leftOut, ", "))
	}
	return chooseTables(tables, o.Table)
}

// chooseTables keeps the tables that a list names, if there is one.
func chooseTables(tables []sources.Table, list string) (chosen []sources.Table, err error) {
	if list == "" {
		return tables, nil
	}
	var names []string
	for _, table := range tables {
		names = append(names, table.Name)
	}
	for name := range strings.SplitSeq(list, ",") {
		name = strings.TrimSpace(name)
		named := slices.DeleteFunc(slices.Clone(tables), func(table sources.Table) bool {
			return table.Name != name && !strings.HasPrefix(table.Name, name+"/")
		})
		if len(named) == 0 {
			return nil, graph.Usagef("there is no table %q; %s", name, suggest.Cure(name, names))
		}
		chosen = append(chosen, named...)
	}
	return chosen, nil
}
