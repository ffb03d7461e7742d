package sqlserver

import (
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"path/filepath"
	"strings"
	"time"

	"github.com/microsoft/go-mssqldb/msdsn"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/address/trust"
	"github.com/graphferry/graphferry/internal/stores/sqldb"
)

// synonyms are other clients' names for the driver's parameters. It overlooks a name that it does not know.
var synonyms = map[string]string{
	"databasename": msdsn.Database, "initial catalog": msdsn.Database, "user": msdsn.UserID, "username": msdsn.UserID,
	"trust server certificate": msdsn.TrustServerCertificate, "sslrootcert": msdsn.Certificate,
}

func configure(location string) (msdsn.Config, error) {
	address, err := url.Parse(location)
	if err != nil || sqldb.CheckURL(location) != nil {
		return msdsn.Config{}, sqldb.ErrMalformedURL
	}
	settings, err := settingsOf(address)
	if err != nil {
		return msdsn.Config{}, err
	}
	// With a port the driver has no use for an instance, so the path is the database, as in every other URL.
	name := strings.Trim(address.Path, "/")
	if name != "" && address.Port() != "" && !settings.Has(msdsn.Database) {
		settings.Set(msdsn.Database, name)
		address.Path = ""
	}
	if asksToVerify(settings) && !settings.Has(msdsn.Encrypt) { // The driver would verify nothing, and encrypt only the login.
		settings.Set(msdsn.Encrypt, "true")
	}
	caFile := settings.Get(msdsn.Certificate)
	if strings.EqualFold(filepath.Ext(caFile), ".der") {
		caFile = ""
	} else {
		settings.Del(msdsn.Certificate) // The driver knows PEM only by the ending .pem, and not by .crt.
	}
	address.Scheme, address.RawQuery = "sqlserver", settings.Encode()
	config, err := msdsn.Parse(address.String())
	file, ok := errors.AsType[*fs.PathError](err)
	if ok {
		return config, graph.Usagef("a file that the database's URL names: %w", file)
	}
	if err != nil { // The driver's message may quote a part of the password.
		return config, fmt.Errorf("%w; and only go-mssqldb's parameters, such as encrypt=true", sqldb.ErrMalformedURL)
	}
	config.Encoding.Timezone = time.UTC // It marks the times that have no offset.
	if caFile != "" && config.TLSConfig != nil {
		trusted, err := trust.Only(caFile)
		if err != nil {
			return config, err
		}
		config.TLSConfig.RootCAs = trusted.RootCAs
	}
	return config, nil
}

// settingsOf returns a URL's parameters under the driver's names.
func settingsOf(address *url.URL) (url.Values, error) {
	written, err := url.ParseQuery(address.RawQuery)
	if err != nil {
		return nil, sqldb.ErrMalformedURL
	}
	settings := url.Values{}
	for name, values := range written {
		name = strings.ToLower(name)
		known := synonyms[name]
		if known != "" {
			name = known
		}
		settings[name] = append(settings[name], values...)
	}
	return settings, nil
}

func asksToVerify(settings url.Values) bool {
	switch strings.ToLower(settings.Get(msdsn.TrustServerCertificate)) {
	case "false", "no", "0":
		return true
	}
	return settings.Has(msdsn.Certificate) || settings.Has(msdsn.ServerCertificate) || settings.Has(msdsn.HostNameInCertificate)
}
