package typedjson

// AppendStrings appends a list of JSON strings.
func AppendStrings(dst []byte, texts []string) []byte {
	dst = append(dst, '[')
	for i, text := range texts {
		if i > 0 {
			dst = append(dst, ',')
		}
		dst = AppendString(dst, text)
	}
	return append(dst, ']')
}

// Strings returns the texts of a list that holds nothing else. Null counts as an empty list.
func Strings(value any) (texts []string, ok bool) {
	items, isList := value.([]any)
	if len(items) == 0 {
		return nil, isList || value == nil
	}
	texts = make([]string, len(items))
	for i, item := range items {
		texts[i], ok = item.(string)
		if !ok {
			return nil, false
		}
	}
	return texts, true
}
