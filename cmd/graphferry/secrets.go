package main

import (
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"github.com/graphferry/graphferry/internal/address/redact"
)

// secrets hides the passwords of a command line in messages. Whatever takes a location hides its own. But a location
// may be given in the wrong place, where a file's name or a number goes, and the error then quotes it like any text.
type secrets struct{ texts []secretText }

// secretText is one way in which a message may quote an argument.
type secretText struct {
	// lead is all that comes before the secret, and rest all from there on.
	lead, rest string
	// hiddenRest takes the place of rest.
	hiddenRest string
}

var (
	// These are logins that are no URL: user:password@host, and password=… among libpq's keywords.
	bareLogin       = regexp.MustCompile(`(?s)^([\w.-]+:)[^/\\].*(@[\w\[])`)
	passwordKeyword = regexp.MustCompile(`(?i)((?:^|\s)(?:password|pwd)\s*=\s*)('(?:[^'\\]|\\.)*'|\S+)`)
)

func hidden(argument string) string {
	public := redact.Location(argument)
	if !strings.Contains(argument, "://") {
		public = bareLogin.ReplaceAllString(public, "${1}***${2}")
	}
	return passwordKeyword.ReplaceAllString(public, "${1}***")
}

func secretsOf(arguments []string) secrets {
	var s secrets
	quoted := func(text string) string { return strings.Trim(strconv.Quote(text), `"`) }
	for _, argument := range arguments {
		if strings.HasPrefix(argument, "-") {
			_, argument, _ = strings.Cut(argument, "=")
		}
		public := hidden(argument)
		if public == argument {
			continue
		}
		s.add(argument, public)
		s.add(quoted(argument), quoted(public))
		s.add(filepath.Clean(argument), filepath.Clean(public))
	}
	return s
}

func (s *secrets) add(text, public string) {
	start := strings.Index(public, "***")
	if start > 0 && strings.HasPrefix(text, public[:start]) {
		s.texts = append(s.texts, secretText{lead: text[:start], rest: text[start:], hiddenRest: public[start:]})
	}
}

func (s secrets) hide(message string) string {
	for _, text := range s.texts {
		message = text.hide(message)
	}
	return message
}

// hide also finds a quotation that is cut short.
func (t secretText) hide(message string) string {
	parts := strings.Split(message, t.lead)
	for i := 1; i < len(parts); i++ {
		shown := commonLength(parts[i], t.rest)
		switch {
		case shown == len(t.rest):
			parts[i] = t.hiddenRest + parts[i][shown:]
		case shown > 0 && !strings.HasPrefix(parts[i], "***"):
			parts[i] = "***" + parts[i][shown:]
		}
	}
	message = strings.Join(parts, t.lead)
	if strings.Contains(t.rest, "@") { // A parser may have split the text at the colon before the password.
		message = strings.ReplaceAll(message, t.rest, t.hiddenRest)
	}
	return message
}

func commonLength(a, b string) int {
	n := 0
	for n < len(a) && n < len(b) && a[n] == b[n] {
		n++
	}
	return n
}
