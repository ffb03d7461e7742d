package job

import (
	"crypto/sha256"
	"encoding/hex"
	"reflect"
	"regexp"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/address/redact"
	"github.com/graphferry/graphferry/internal/usage/option"
)

// Digest returns a hash of what the job means. It ignores comments, layout, the order of keys, the job's name and
// folder, and the secrets in locations and HTTP headers.
func (j *Job) Digest() string {
	unnamed := *j
	unnamed.Name = ""
	sum := sha256.Sum256(graph.AppendJSON(nil, meaning(&unnamed)))
	return hex.EncodeToString(sum[:16])
}

var secretHeader = regexp.MustCompile(`(?i)^([^:]*(?:auth|cookie|token|key|secret|password|signature|session)[^:]*):.*`)

// meaning turns a part of a job into a graph value. Keys that are not set are left out, so a new key changes no digest.
func meaning(part any) any {
	switch p := part.(type) {
	case *Source:
		public := *p
		public.Location = redact.Location(strings.Replace(p.Location, p.folder, "", 1))
		public.CACert, public.Header = "", slices.Clone(p.Header)
		for i, header := range p.Header {
			public.Header[i] = secretHeader.ReplaceAllString(header, "$1")
		}
		slices.Sort(public.Header)
		public.SchemeOptions = withoutSecrets(p.SchemeOptions)
		return keyed(&public)
	case Key:
		return meaning(Properties{List: p})
	case Properties:
		if p.All {
			return "all"
		}
		values := map[string]any{}
		for _, property := range p.List {
			values[property.Name] = meaning(property.Value)
		}
		return values
	case Overlap:
		return []any{int64(p.Duration), p.Number}
	}
	value := reflect.Indirect(reflect.ValueOf(part))
	switch value.Kind() {
	case reflect.Struct:
		addressable := reflect.New(value.Type())
		addressable.Elem().Set(value)
		return keyed(addressable.Interface())
	case reflect.Slice:
		items := make([]any, value.Len())
		for i := range items {
			items[i] = meaning(value.Index(i).Interface())
		}
		return items
	case reflect.Map:
		entries := map[string]any{}
		for name, entry := range value.Seq2() {
			entries[name.String()] = meaning(entry.Interface())
		}
		return entries
	default:
		return part
	}
}

func keyed(pointer any) map[string]any {
	values := map[string]any{}
	for _, o := range option.Of(pointer) {
		value := reflect.ValueOf(o.Target).Elem()
		constant, ok := o.Target.(*any)
		if ok && *constant != nil {
			values[o.Key] = *constant
		} else if !value.IsZero() {
			values[o.Key] = meaning(value.Interface())
		}
	}
	return values
}
