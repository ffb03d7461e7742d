package kafkatest

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"net"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/graphferry/graphferry/internal/dev/testserver"
)

// CAFile returns the PEM file that a client must trust.
func CAFile(s *testserver.Server) string { return filepath.Join(s.Dir, "certificate.pem") }

// ClientFiles returns the PEM files with which a client proves itself to [MutualTLS].
func ClientFiles(s *testserver.Server) (certificate, key string) {
	return CAFile(s), filepath.Join(s.Dir, "key.pem")
}

// writeCertificate makes one self-signed certificate, which serves as the CA's, the broker's and the client's.
func writeCertificate(s *testserver.Server) error {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return err
	}
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: "kafkatest"}, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
		NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().AddDate(1, 0, 0),
		IsCA: true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageDigitalSignature | x509.KeyUsageCertSign,
	}
	certificateDER, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	if err != nil {
		return err
	}
	keyDER, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		return err
	}
	certificatePEM := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificateDER})
	keyPEM := pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: keyDER})
	files := map[string][]byte{"certificate.pem": certificatePEM, "key.pem": keyPEM, "broker.pem": slices.Concat(keyPEM, certificatePEM)}
	for name, content := range files {
		if err := os.WriteFile(filepath.Join(s.Dir, name), content, 0o600); err != nil {
			return err
		}
	}
	return nil
}
