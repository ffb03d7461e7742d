// Package trust makes the TLS settings of clients that may have to trust a private CA.
package trust

import (
	"crypto/tls"
	"crypto/x509"
	"os"

	"github.com/graphferry/graphferry/graph"
)

// Also returns settings that trust the system's CAs, and those in a PEM file if one is named.
func Also(caFile string) (*tls.Config, error) { return settings(caFile, systemPool) }

// Only returns settings that trust just the CAs in a PEM file, or the system's if none is named.
func Only(caFile string) (*tls.Config, error) { return settings(caFile, x509.NewCertPool) }

// AnyName makes settings verify that a trusted CA signed the server's certificate, whatever host it names.
func AnyName(config *tls.Config) {
	roots := config.RootCAs
	config.InsecureSkipVerify = true // VerifyConnection takes its place.
	config.VerifyConnection = func(state tls.ConnectionState) error {
		options := x509.VerifyOptions{Roots: roots, Intermediates: x509.NewCertPool()}
		for _, certificate := range state.PeerCertificates[1:] {
			options.Intermediates.AddCert(certificate)
		}
		_, err := state.PeerCertificates[0].Verify(options)
		return err
	}
}

func settings(caFile string, newPool func() *x509.CertPool) (*tls.Config, error) {
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	if caFile == "" {
		return config, nil
	}
	pem, err := os.ReadFile(caFile)
	if err != nil {
		return nil, graph.Usagef("can't read the CA file: %w", err)
	}
	config.RootCAs = newPool()
	if !config.RootCAs.AppendCertsFromPEM(pem) {
		return nil, graph.Usagef("the CA file %s holds no PEM certificate", caFile)
	}
	return config, nil
}

func systemPool() *x509.CertPool {
	pool, err := x509.SystemCertPool()
	if err == nil {
		return pool
	}
	return x509.NewCertPool()
}
