package mysql

import (
	"cmp"
	"crypto/tls"
	"encoding/json"
	"net/url"
	"strings"

	"github.com/go-sql-driver/mysql"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/address/trust"
)

// strictness is how much a URL asks of TLS. The levels are those of MySQL's ssl-mode.
type strictness int

const (
	unsaid strictness = iota
	disabled
	preferred
	required
	verifyCA
	verifyIdentity
)

// spellings says what each parameter's values mean. A parameter's name is in lower case, with no - or _.
var spellings = map[string]map[string]strictness{
	"tls": {"false": disabled, "0": disabled, "preferred": preferred, "skipverify": required, "true": verifyIdentity, "1": verifyIdentity},
	"sslmode": {
		"disabled": disabled, "disable": disabled, "preferred": preferred, "prefer": preferred, "required": required, "require": required,
		"verifyca": verifyCA, "verifyidentity": verifyIdentity, "verifyfull": verifyIdentity,
	},
	"ssl":                     {"false": disabled, "0": disabled, "true": verifyIdentity, "1": verifyIdentity},
	"sslaccept":               {"acceptinvalidcerts": required, "strict": verifyIdentity},
	"sslverifycert":           {"false": unsaid, "true": verifyCA},
	"sslverifyidentity":       {"false": unsaid, "true": verifyIdentity},
	"usessl":                  {"false": disabled, "true": required},
	"requiressl":              {"false": unsaid, "true": required},
	"verifyservercertificate": {"false": unsaid, "true": verifyCA},
}

func plain(text string) string {
	return strings.NewReplacer("-", "", "_", "").Replace(strings.ToLower(text))
}

// security is what a URL says of TLS, in any client's spelling.
type security struct {
	level             strictness
	ca, cert, key     string
	onlyLatestVersion bool
}

// takeSecurity removes the parameters of TLS. Where they differ, the strictest wins.
func takeSecurity(settings url.Values) (s security, err error) {
	for name := range settings {
		value := settings.Get(name)
		switch plain(name) {
		case "sslrootcert", "sslca":
			s.ca = value
		case "sslcert":
			s.cert = value
		case "sslkey":
			s.key = value
		case "tlsversion", "tlsversions":
			s.onlyLatestVersion = strings.EqualFold(strings.Trim(value, "[]"), "TLSv1.3")
		default:
			if spellings[plain(name)] == nil || name == "tls" && spellings[name][plain(value)] == unsaid {
				continue // The driver's tls may name settings that a program has registered.
			}
			level, err := levelOf(name, value)
			if err != nil {
				return s, err
			}
			s.level = max(s.level, level)
		}
		settings.Del(name)
	}
	if s.key == "" { // Prisma calls the CA's file sslcert.
		s.ca, s.cert = cmp.Or(s.ca, s.cert), ""
	}
	return s, nil
}

func levelOf(name, value string) (strictness, error) {
	level, known := spellings[plain(name)][plain(value)]
	if known {
		return level, nil
	}
	var node struct{ RejectUnauthorized *bool } // The clients for Node.js take an object.
	if plain(name) != "ssl" || json.Unmarshal([]byte(value), &node) != nil {
		return unsaid, graph.Usagef("the URL's %s has a value that is not known; write ssl-mode=DISABLED, PREFERRED, REQUIRED, VERIFY_CA or VERIFY_IDENTITY", name)
	}
	if node.RejectUnauthorized != nil && !*node.RejectUnauthorized {
		return required, nil
	}
	return verifyIdentity, nil
}

// apply sets up TLS. A CA's file always has the certificate verified, and by default the host's name too.
func (s security) apply(config *mysql.Config) error {
	switch {
	case config.TLS != nil && (s.level != unsaid || s.ca != "" || s.key != ""):
		return graph.Usagef("the URL's tls names registered settings, so it can have no other parameter of TLS")
	case config.TLS != nil:
		return nil
	case s.ca != "" && (s.level == disabled || s.level == preferred):
		return graph.Usagef("sslrootcert has the server's certificate verified, so the URL's tls can only be true, and its ssl-mode not DISABLED or PREFERRED")
	case s.ca != "":
		s.level = max(cmp.Or(s.level, verifyIdentity), verifyCA)
	case s.key != "":
		s.level = cmp.Or(s.level, required)
	case config.Net != "unix":
		s.level = cmp.Or(s.level, preferred)
	}
	if s.level <= disabled {
		return nil
	}
	settings, err := s.settings()
	config.TLS, config.AllowFallbackToPlaintext = settings, s.level == preferred
	return err
}

func (s security) settings() (*tls.Config, error) {
	trusted := trust.Also
	if s.level == verifyCA { // With no name to check, any public CA would vouch for anyone.
		trusted = trust.Only
	}
	settings, err := trusted(s.ca)
	if err != nil {
		return nil, err
	}
	switch {
	case s.level < verifyCA:
		settings.InsecureSkipVerify = true
	case s.level == verifyCA && s.ca != "":
		trust.AnyName(settings)
	}
	if s.onlyLatestVersion {
		settings.MinVersion = tls.VersionTLS13
	}
	if s.key != "" {
		own, err := tls.LoadX509KeyPair(s.cert, s.key)
		if err != nil {
			return nil, graph.Usagef("the client's certificate and key, which the URL's ssl-cert and ssl-key name: %w", err)
		}
		settings.Certificates = []tls.Certificate{own}
	}
	return settings, nil
}
