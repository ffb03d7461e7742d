package mysql_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/address/jdbc"
	"github.com/graphferry/graphferry/internal/dev/testserver"
	"github.com/graphferry/graphferry/internal/dev/testserver/sqltest"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/mysql"
	"github.com/graphferry/graphferry/sources/sourcetest"
)

// howConnected returns "encrypted", "clear", "usage", or the error.
func howConnected(t *testing.T, location string) string {
	location, err := jdbc.Translate(location)
	var reader graph.RowReader
	if err == nil {
		reader, err = mysql.Open(t.Context(), location, sources.Options{Query: "SHOW SESSION STATUS LIKE 'Ssl_cipher'"})
	}
	switch {
	case errors.As(err, new(*graph.UsageError)):
		return "usage"
	case err != nil:
		return err.Error()
	case sourcetest.ReadAll(t, reader)[0].Values["Value"] == "":
		return "clear"
	}
	return "encrypted"
}

func TestConnectionStringsOfProviders(t *testing.T) {
	url, ca := sqltest.MySQL(t).URL, sqltest.MySQLCA(testserver.Shared(t, sqltest.MySQLSpec()))
	stranger := strings.Replace(ca, "ca.pem", "client-cert.pem", 1)
	for _, c := range [][2]string{
		{url, "encrypted"},
		{url + "?ssl-mode=DISABLED", "clear"},
		{url + "?ssl-mode=REQUIRED", "encrypted"},
		{url + "?tls=false&sslmode=require", "encrypted"},
		{url + "?ssl-mode=VERIFY_CA&ssl-ca=" + ca, "encrypted"},
		{url + "?ssl-mode=VERIFY_CA&ssl-ca=" + stranger, "x509"},
		{url + "?ssl-mode=REQUIRED&ssl-ca=" + stranger, "x509"},
		{url + "?ssl-mode=VERIFY_CA", "x509"},
		{url + "?ssl-mode=VERIFY_IDENTITY&ssl-ca=" + ca, "x509"},
		{url + "?sslrootcert=" + ca, "x509"},
		{url + "?sslaccept=strict", "x509"},
		{url + `?ssl={"rejectUnauthorized":true}`, "x509"},
		{url + `?ssl={"rejectUnauthorized":false}`, "encrypted"},
		{url + "?reconnect=true&connection_limit=5&connect_timeout=60", "encrypted"},
		{url + "?ssl-mode=SOMETIMES", "usage"},
		{url + "?ssl-mode=DISABLED&ssl-ca=" + ca, "usage"},
		{strings.Replace(url, "mysql:", "mysql+pymysql:", 1) + "?ssl_verify_cert=true&ssl_ca=" + ca, "encrypted"},
		{"jdbc:" + url + "?tinyInt1isBit=false&sslMode=REQUIRED&enabledTLSProtocols=TLSv1.2,TLSv1.3", "encrypted"},
		{"jdbc:" + url + "?sslMode=VERIFY_CA&serverSslCert=" + ca, "encrypted"},
		{"jdbc:" + url + "?trustCertificateKeyStoreUrl=file:a.jks", "usage"},
		{sqltest.MariaDB(t).URL + "?ssl-mode=REQUIRED", "server does not support TLS"},
	} {
		if got := howConnected(t, c[0]); !strings.Contains(got, c[1]) {
			t.Errorf("%s: got %s, want %s", c[0], got, c[1])
		}
	}
}
