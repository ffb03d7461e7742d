package cypher

// Sequence is a run of tokens in which one may look past either end.
type Sequence []Token

// At returns the token at an index, or the zero token.
func (s Sequence) At(i int) Token {
	if i < 0 || i >= len(s) {
		return Token{}
	}
	return s[i]
}

// Are reports whether the words and symbols stand at an index.
func (s Sequence) Are(i int, texts ...string) bool {
	for j, text := range texts {
		if !s.At(i + j).Is(text) {
			return false
		}
	}
	return true
}
