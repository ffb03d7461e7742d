package redact_test

import (
	"net/url"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/internal/address/redact"
)

func TestLocation(t *testing.T) {
	for location, want := range map[string]string{
		"postgres://ann:pw@host/db":                    "postgres://ann:***@host/db",
		"postgres://ann:p@ss/w:rd@host:5432/db":        "postgres://ann:***@host:5432/db",
		"mongodb://ann:pw@a:1,b:2/db":                  "mongodb://ann:***@a:1,b:2/db",
		"amqp://ann:123/456@host":                      "amqp://ann:***@host",
		"mysql://host/db?user=ann&password=pw&tls=yes": "mysql://host/db?user=ann&password=***&tls=yes",
		"jdbc:sqlserver://host;password={p;w}};x};a=b": "jdbc:sqlserver://host;password=***;a=b",
		"https://token@host/a?api_key=k&page=2":        "https://***@host/a?api_key=***&page=2",
		"https://host:8080/users/a@b.example":          "https://host:8080/users/a@b.example",
		"https://ann:pw@host:8080/?next=http://b:1/":   "https://ann:***@host:8080/?next=http://b:1/",
		"postgres://ann@srv:pw@host/db":                "postgres://ann@srv:***@host/db",
		"postgres://ann@host:5432/db":                  "postgres://ann@host:5432/db",
		"postgres://host:5432/db?password=p@ss&a=b":    "postgres://host:5432/db?password=***&a=b",
		"postgres://ann:pw@host/db?sslpassword=p@ss":   "postgres://ann:***",
		`host=db password='a\' b;c' user=ann`:          "host=db password=*** user=ann",
		"host=db dbname=shop password=a;b":             "host=db dbname=shop password=***",
		`Server=tcp:db;Password="a;""b";User ID=ann`:   "Server=tcp:db;Password=***;User ID=ann",
		"Data Source=db;Pwd=a&b c;Uid=ann":             "Data Source=db;Pwd=***;Uid=ann",
		"data/a@b.csv":                                 "data/a@b.csv",
	} {
		if got := redact.Location(location); got != want {
			t.Errorf("%s: got %s, want %s", location, got, want)
		}
	}
}

// FuzzLocation checks that no part of a password shows, wherever it is written and whatever it holds.
func FuzzLocation(f *testing.F) {
	for _, seed := range []string{"", "p@ss/w:rd", "a&key=b", "};x", "1/2?3#4", "a b\nc", "://x:"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, middle string) {
		const start, end = "Qq", "Zz"
		password := start + middle + end
		for _, location := range []string{
			"postgres://ann:" + password + "@host:5432/db?sslmode=require",
			"amqp://:" + password + "@host",
			"mongodb://ann@example.com:" + password + "@host",
			"https://ann:" + password + "@host/a?token=" + url.QueryEscape(password),
			"https://" + url.QueryEscape(password) + "@host/a",
			"mysql://host/db?password=" + url.QueryEscape(password) + "&a=b",
			"jdbc:sqlserver://host;Password={" + strings.ReplaceAll(password, "}", "}}") + "};a=b",
			"jdbc:sqlserver://host:1433;user=ann@example.com; password = {" + strings.ReplaceAll(password, "}", "}}") + "}",
		} {
			if got := redact.Location(location); strings.Contains(got, start) || strings.Contains(got, end) {
				t.Errorf("%q gave %q", location, got)
			}
		}
	})
}
