package jdbc

import (
	"net/url"
	"regexp"
	"strings"

	"github.com/graphferry/graphferry/graph"
)

var (
	// A file's name may hold an equals sign too, so each of these takes two settings.
	libpqStart = regexp.MustCompile(`^(?:host|hostaddr|dbname|user|port)\s*=\s*\S+\s+[a-z_]+\s*=`)
	adoStart   = regexp.MustCompile(`(?is)^(?:driver\s*=[^;]*sql server[^;]*;|data source\s*=[^;]+;|server\s*=\s*tcp:[^;]+;|server\s*=.*;\s*initial catalog\s*=)`)
	// withDriver matches the schemes of SQLAlchemy, Rails and their like, which name a driver too.
	withDriver = regexp.MustCompile(`^(?i)(?:(postgres(?:ql)?|mysql|mariadb)\+\w+|(mysql)2)://`)
	// withSemicolons matches Prisma's URLs, which are JDBC's without the prefix.
	withSemicolons = regexp.MustCompile(`^(?i)sqlserver://[^/@;?]+;[\w ]+=`)
)

// IsKeywords reports whether a location is a connection string of libpq, ADO.NET or ODBC, and so no file's path.
func IsKeywords(location string) bool {
	return libpqStart.MatchString(location) || adoStart.MatchString(location)
}

// translateOther is [Translate] for the connection strings that don't start with jdbc:.
func translateOther(location string) (string, error) {
	switch {
	case libpqStart.MatchString(location):
		return libpq(location)
	case adoStart.MatchString(location):
		return ado(location)
	case withSemicolons.MatchString(location):
		return sqlServer(location[len("sqlserver://"):])
	}
	return withDriver.ReplaceAllString(location, "${1}${2}://"), nil
}

var (
	libpqSetting = regexp.MustCompile(`(?s)^\s*(\w+)\s*=\s*(?:'((?:[^'\\]|\\.)*)'|((?:[^\s'\\]|\\.)(?:[^\s\\]|\\.)*))`)
	libpqEscape  = regexp.MustCompile(`(?s)\\(.)`)
)

// libpq reads host=db dbname=shop password='a b'.
func libpq(text string) (string, error) {
	settings := url.Values{}
	for strings.TrimSpace(text) != "" {
		match := libpqSetting.FindStringSubmatch(text)
		if match == nil {
			return "", graph.Usagef("the connection string is malformed; want host=HOST dbname=NAME user=NAME password='SECRET'")
		}
		settings.Set(match[1], libpqEscape.ReplaceAllString(match[2]+match[3], "$1"))
		text = text[len(match[0]):]
	}
	return finish(&url.URL{Scheme: "postgres", Path: "/"}, settings), nil
}

// A value in quotes or braces may hold semicolons, and its closing character twice for once.
var adoSetting = regexp.MustCompile(`(?:^|;)\s*([^=;]+?)\s*=\s*(?:"((?:[^"]|"")*)"|'((?:[^']|'')*)'|\{((?:[^}]|\}\})*)\}|([^;]*))`)

// adoNames are the names that JDBC has for ADO.NET's and ODBC's, which are here in lower case and without spaces.
var adoNames = map[string]string{
	"datasource": "server", "initialcatalog": "databaseName", "userid": "user", "uid": "user", "pwd": "password",
	"connectiontimeout": "loginTimeout", "connecttimeout": "loginTimeout",
}

// ado reads Server=tcp:host\instance,port;Initial Catalog=shop;User ID=name;Password="a;b".
func ado(text string) (string, error) {
	settings := url.Values{}
	for _, match := range adoSetting.FindAllStringSubmatch(text, -1) {
		name := strings.ToLower(strings.ReplaceAll(match[1], " ", ""))
		known := adoNames[name]
		if known != "" {
			name = known
		}
		quoted := strings.ReplaceAll(match[2], `""`, `"`) + strings.ReplaceAll(match[3], "''", "'") + strings.ReplaceAll(match[4], "}}", "}")
		settings.Set(name, quoted+strings.TrimSpace(match[5]))
	}
	for _, needless := range []string{"driver", "persistsecurityinfo", "multipleactiveresultsets"} {
		settings.Del(needless)
	}
	server, _ := take(settings, "server")
	server, port, hasPort := strings.Cut(strings.TrimPrefix(server, "tcp:"), ",")
	if hasPort {
		settings.Set("portNumber", strings.TrimSpace(port))
	}
	return sqlServerURL(server, settings)
}
