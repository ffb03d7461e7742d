// Package redact takes secrets out of locations before they are shown or stored.
package redact

import "regexp"

var (
	// A password may hold any character unescaped, and a user's name an @, so all up to the last @ goes.
	password = regexp.MustCompile(`(?s)(://[^:/\s\[]*:).*@`)
	// What follows the first colon may be a port instead. In a web address it is, and a later @ belongs to the path.
	port    = regexp.MustCompile(`^[\w:+.-]*?://[^:/\s]*:\d+[/?;]`)
	webPort = regexp.MustCompile(`(?i)^https?://[^:/\s]*:\d+[/?]`)
	// A user with no password, in an HTTP URL, is usually a token.
	token     = regexp.MustCompile(`(?i)(https?://)[^:/@?\s]+@`)
	parameter = regexp.MustCompile(`(?i)([?&;]\s*[\w.-]*(?:password|passwd|pwd|secret|token|key|signature|sig|credential|auth|bearer)\s*=\s*)(\{(?:[^}]|\}\})*\}|[^&;]*)`)
	// A connection string of libpq or ADO.NET is no URL, and has its own ways to quote.
	spaced      = regexp.MustCompile(`^[a-z_]+\s*=\s*[^\s;]+\s+[a-z_]+\s*=`)
	spacedValue = regexp.MustCompile(`(?s)(password\s*=\s*)(?:'(?:[^'\\]|\\.)*'?|(?:[^\s\\]|\\.)*)`)
	listed      = regexp.MustCompile(`^[A-Za-z ]+=[^;]*;`)
	listedValue = regexp.MustCompile(`(?is)((?:password|pwd)\s*=\s*)(?:"(?:[^"]|"")*"|'(?:[^']|'')*'|\{(?:[^}]|\}\})*\}|[^;]*)`)
)

// Location returns a location with its password, and any parameter that looks like a secret, replaced by ***.
func Location(location string) string {
	if spaced.MatchString(location) {
		return spacedValue.ReplaceAllString(location, "${1}***")
	}
	if listed.MatchString(location) {
		location = listedValue.ReplaceAllString(location, "${1}***")
	}
	if port.MatchString(location) {
		location = parameter.ReplaceAllString(location, "${1}***")
	}
	if !webPort.MatchString(location) {
		location = hidePassword(location)
	}
	return token.ReplaceAllString(parameter.ReplaceAllString(location, "${1}***"), "${1}***@")
}

// hidePassword hides all the rest if the last @ lies in a secret parameter, since the secret could be on either side.
func hidePassword(location string) string {
	found := password.FindStringSubmatchIndex(location)
	if found == nil {
		return location
	}
	start, end := found[3], found[1]-len("@")
	for _, span := range parameter.FindAllStringIndex(location, -1) {
		if span[0] < end && end < span[1] {
			return location[:start] + "***"
		}
	}
	return location[:start] + "***" + location[end:]
}
