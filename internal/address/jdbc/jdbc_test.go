package jdbc

import (
	"net/url"
	"strings"
	"testing"
)

func FuzzTranslate(f *testing.F) {
	for _, seed := range []string{
		"postgresql://db:5433/shop?user=app&ssl=true", "mysql://u:p@db/shop?useSSL=false&connectTimeout=5", "sqlite:file:a%20b.db",
		`sqlserver://db\one:1444;user=sa;password={a;}}b}`, "p@ss/?#%+ ;}", "",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if _, err := Translate("jdbc:" + text + "hunter2"); err != nil && strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%q quotes the URL", err)
		}
		login := "?user=app&password=" + url.QueryEscape(text)
		for _, location := range []string{
			"jdbc:postgresql://db:1/shop" + login, "jdbc:mysql://db:1/shop" + login, "jdbc:cassandra://" + url.UserPassword("app", text).String() + "@db:1",
			"jdbc:sqlserver://db:1;password={" + strings.ReplaceAll(text, "}", "}}") + "};user=app",
		} {
			translated, err := Translate(location)
			got, invalid := url.Parse(translated)
			if err != nil || invalid != nil {
				t.Fatalf("%q: %v, %v", location, err, invalid)
			}
			if password, _ := got.User.Password(); password != text || got.User.Username() != "app" || got.Host != "db:1" || got.RawQuery != "" {
				t.Errorf("%q became %q", location, translated)
			}
		}
	})
}
