// Package jdbc turns jdbc: URLs, and the connection strings of other clients, into the locations that the sources read.
package jdbc

import (
	"cmp"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/graphferry/graphferry/graph"
)

// tuning lists, in lower case, settings that only steer a Java driver and have no bearing on what is read.
var tuning = []string{
	"allowmultiqueries", "allowpublickeyretrieval", "autoreconnect", "cacheprepstmts", "characterencoding",
	"connectiontimezone", "defaultfetchsize", "defaultrowfetchsize", "preparethreshold", "readonly",
	"responsebuffering", "rewritebatchedinserts", "rewritebatchedstatements", "selectmethod",
	"sendstringparametersasunicode", "servertimezone", "sockettimeout", "stringtype", "tcpkeepalive", "usecursorfetch",
	"usejdbccomplianttimezoneshift", "uselegacydatetimecode", "useserverprepstmts", "useunicode", "zerodatetimebehavior",
	"tinyint1isbit", "yearisdatetype", "transformedbitisboolean", "prepstmtcachesize", "prepstmtcachesqllimit", "uselocalsessionstate",
	"cacheresultsetmetadata", "cacheserverconfiguration", "elidesetautocommits", "maintaintimestats", "createdatabaseifnotexist",
	"nullcatalogmeanscurrent", "useinformationschema", "useaffectedrows", "failoverreadonly", "maxreconnects", "usecompression",
	"allowloadlocalinfile", "permitmysqlscheme", "preferquerymode", "preparedstatementcachequeries", "binarytransfer", "autosave",
	"assumeminserverversion", "loggerlevel", "loadbalancehosts", "cancelsignaltimeout",
}

// Translate returns the location that a connection string stands for, and any other location as it is.
// Its errors never quote the URL.
func Translate(location string) (string, error) {
	const prefix = "jdbc:"
	if len(location) < len(prefix) || !strings.EqualFold(location[:len(prefix)], prefix) {
		return translateOther(location)
	}
	driver, rest, _ := strings.Cut(location[len(prefix):], ":")
	switch strings.ToLower(driver) {
	case "postgresql":
		if !strings.HasPrefix(rest, "//") {
			rest = "//localhost/" + strings.TrimPrefix(rest, "/")
		}
		return withQuery("postgres:"+rest, postgresSettings)
	case "mysql", "mariadb":
		return withQuery("mysql:"+rest, mysqlSettings)
	case "cassandra":
		return withQuery("cassandra:"+rest, func(url.Values) error { return nil })
	case "sqlserver":
		return sqlServer(strings.TrimPrefix(rest, "//"))
	case "sqlite":
		path, _, _ := strings.Cut(rest, "?")
		uri, err := url.Parse(path)
		if err == nil && uri.Scheme == "file" {
			relative, _ := url.PathUnescape(uri.Opaque)
			path = cmp.Or(uri.Path, relative, uri.Opaque)
		}
		return path, nil
	}
	return "", graph.Usagef("can't read that kind of jdbc: URL; the kinds are postgresql, mysql, mariadb, sqlserver, sqlite and cassandra")
}

var errMalformed = graph.Usagef("the jdbc: URL is malformed; want jdbc:KIND://HOST:PORT/DATABASE?user=NAME&password=SECRET")

// withQuery moves the login from a URL's parameters to its usual place, and has the other parameters translated.
func withQuery(location string, translate func(url.Values) error) (string, error) {
	address, query, _ := strings.Cut(location, "?")
	settings := url.Values{}
	for setting := range strings.SplitSeq(query, "&") {
		name, value, _ := strings.Cut(setting, "=")
		decoded, err := url.QueryUnescape(value)
		if err == nil {
			value = decoded
		}
		if strings.Contains(name, "@") { // A ? in the password has passed for the start of the parameters.
			return "", errMalformed
		}
		if name != "" {
			settings.Set(name, value)
		}
	}
	parsed, err := url.Parse(address)
	if err != nil || parsed.Opaque != "" || strings.Contains(address, "#") {
		return "", errMalformed
	}
	if err := translate(settings); err != nil {
		return "", err
	}
	return finish(parsed, settings), nil
}

func finish(address *url.URL, settings url.Values) string {
	user := address.User.Username()
	password, hasPassword := address.User.Password()
	given, ok := take(settings, "user")
	if ok {
		user, address.User = given, url.User(given)
	}
	given, ok = take(settings, "password")
	if ok {
		password, hasPassword = given, true
	}
	if hasPassword {
		address.User = url.UserPassword(user, password)
	}
	for name := range settings {
		if slices.Contains(tuning, strings.ToLower(name)) {
			delete(settings, name)
		}
	}
	address.RawQuery = strings.ReplaceAll(settings.Encode(), "+", "%20")
	return address.String()
}

// take removes a setting, in whatever case it is written, and returns its value.
func take(settings url.Values, name string) (string, bool) {
	for written, values := range settings {
		if strings.EqualFold(written, name) {
			delete(settings, written)
			return values[0], true
		}
	}
	return "", false
}

func rename(settings url.Values, from, to string) {
	value, ok := take(settings, from)
	if ok {
		settings.Set(to, value)
	}
}

// serverTypes are libpq's names for the values of targetServerType.
var serverTypes = map[string]string{
	"master": "primary", "slave": "standby", "secondary": "standby", "preferslave": "prefer-standby",
	"prefersecondary": "prefer-standby", "preferprimary": "any",
}

func postgresSettings(settings url.Values) error {
	rename(settings, "currentSchema", "search_path")
	rename(settings, "ApplicationName", "application_name")
	rename(settings, "connectTimeout", "connect_timeout")
	rename(settings, "loginTimeout", "connect_timeout")
	rename(settings, "channelBinding", "channel_binding")
	for _, name := range []string{"sslmode", "sslrootcert", "sslnegotiation", "gssencmode"} {
		rename(settings, name, name) // libpq's names are in lower case.
	}
	kind, ok := take(settings, "targetServerType")
	if ok {
		settings.Set("target_session_attrs", cmp.Or(serverTypes[strings.ToLower(kind)], kind))
	}
	ssl, hasSSL := take(settings, "ssl")
	implied := "verify-full"
	factory, _ := take(settings, "sslfactory")
	switch strings.TrimPrefix(factory, "org.postgresql.ssl.") {
	case "", "LibPQFactory", "jdbc4.LibPQFactory":
	case "NonValidatingFactory":
		implied = "require"
	case "DefaultJavaSSLFactory": // It verifies the certificate in any mode.
		if settings.Get("sslmode") == "require" {
			settings.Set("sslmode", "verify-full")
		}
	default:
		return graph.Usagef("the jdbc: URL's sslfactory is a Java class that can't be run here; write sslmode=verify-full, and sslrootcert=FILE for a private CA")
	}
	if hasSSL && !strings.EqualFold(ssl, "false") && !settings.Has("sslmode") {
		settings.Set("sslmode", implied)
	}
	return nil
}

func mysqlSettings(settings url.Values) error {
	for _, store := range []string{"trustCertificateKeyStoreUrl", "trustStore", "clientCertificateKeyStoreUrl", "keyStore"} {
		_, ok := take(settings, store)
		if ok {
			return graph.Usagef("the jdbc: URL's %s is a Java key store, which can't be read here; give PEM files, with sslrootcert, ssl-cert and ssl-key", store)
		}
	}
	rename(settings, "serverSslCert", "sslrootcert")
	for _, name := range []string{"enabledTLSProtocols", "enabledSslProtocolSuites", "tlsVersions"} {
		rename(settings, name, "tls-version")
	}
	text, ok := take(settings, "connectTimeout")
	if ok {
		_, err := strconv.Atoi(text)
		if err == nil {
			text += "ms"
		}
		settings.Set("timeout", text)
	}
	is := func(name string) string { value, _ := take(settings, name); return strings.ToLower(value) }
	use, require, verify, mode := is("useSSL"), is("requireSSL"), is("verifyServerCertificate"), is("sslMode")
	switch {
	case mode == "disabled" || mode == "disable" || mode == "" && use == "false":
		settings.Set("tls", "false")
	case mode == "preferred":
		settings.Set("tls", "preferred")
	case mode == "required" || mode == "trust" || mode == "" && verify != "true" && (use == "true" || require == "true"):
		settings.Set("tls", "skip-verify")
	case mode == "verify_ca" || mode == "verify-ca":
		settings.Set("ssl-mode", "VERIFY_CA")
	case mode != "" || verify == "true":
		settings.Set("tls", "true")
	}
	return nil
}

// A value in braces may hold semicolons, and }} for a closing brace.
var sqlServerSetting = regexp.MustCompile(`;\s*([^=;]+?)\s*=\s*(?:\{((?:[^}]|\}\})*)\}|([^;]*))`)

// sqlServer reads host\instance:port;name=value;name={value}.
func sqlServer(rest string) (string, error) {
	server, _, _ := strings.Cut(rest, ";")
	settings := url.Values{}
	for _, match := range sqlServerSetting.FindAllStringSubmatch(rest, -1) {
		settings.Set(match[1], strings.ReplaceAll(match[2], "}}", "}")+strings.TrimSpace(match[3]))
	}
	return sqlServerURL(server, settings)
}

func sqlServerURL(server string, settings url.Values) (string, error) {
	cut := strings.LastIndex(server, ":")
	if cut > strings.LastIndex(server, "]") {
		settings.Set("portNumber", server[cut+1:])
		server = server[:cut]
	}
	host, instance, _ := strings.Cut(server, `\`)
	name, ok := take(settings, "serverName")
	if ok {
		host = name
	}
	name, ok = take(settings, "instanceName")
	if ok {
		instance = name
	}
	if host == "" {
		return "", graph.Usagef("the jdbc: URL names no server; want jdbc:sqlserver://HOST:PORT;databaseName=NAME;user=NAME;password=SECRET")
	}
	rename(settings, "databaseName", "database")
	rename(settings, "database", "database")
	port, ok := take(settings, "portNumber")
	if ok {
		host += ":" + port
		if !settings.Has("database") { // The port finds the instance, whose name would pass for the database's.
			instance = ""
		}
	}
	rename(settings, "userName", "user")
	rename(settings, "applicationName", "app name")
	rename(settings, "loginTimeout", "dial timeout")
	return finish(&url.URL{Scheme: "sqlserver", Host: host, Path: instance}, settings), nil
}
