package textenc

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// westernGuess decodes Windows-1252 for as long as the text is plausible in it. It judges all the bytes that it is
// given before it hands on any of them, so that no garbled word comes before a refusal.
type westernGuess struct {
	contest *contest
	recent  window
	// lead is the start of the first word, which was handed on as ASCII.
	lead []byte
}

func newWesternGuess(lead []byte) *westernGuess {
	g := &westernGuess{contest: newContest(), lead: lead}
	if len(lead) > 0 {
		g.recent[3] = rune(lead[len(lead)-1])
	}
	return g
}

const (
	notWestern = "the text is not UTF-8, and does not look like Windows-1252: " + cure
	turnsUTF8  = "the text was Windows-1252 so far, but here it is UTF-8: mend it, or " + cure
)

// decode is a [decoder]. With a problem, it gives no text, and used is where the problem shows.
func (g *westernGuess) decode(scratch, raw []byte, last bool) (text []byte, used int, problem string) {
	if !last {
		raw = raw[:wordStart(raw)]
	}
	if len(raw) == 0 {
		return nil, 0, ""
	}
	words, isFirst := raw, len(g.contest.weighed) == 0
	if g.lead != nil {
		words = slices.Concat(g.lead, raw)
	}
	suspect := g.contest.weigh(words) - len(g.lead)
	g.lead = nil
	text, used, problem = g.convert(scratch, raw)
	switch {
	case problem == turnsUTF8 && isFirst && asciiPrefix(raw) == used:
		return nil, used, "the text is UTF-8, but here a byte is not: mend it, or " + cure
	case problem == turnsUTF8 && g.contest.hint() == "":
		return nil, used, problem
	case g.contest.isLost():
		return nil, max(suspect, 0), notWestern + g.contest.hint()
	case problem != "":
		return nil, used, problem
	}
	return text, used, ""
}

// convert gives up at a plain sign of another encoding: UTF-8's common sequences, bytes that the code page lacks, or
// characters that Western text never has side by side.
func (g *westernGuess) convert(text, raw []byte) (_ []byte, used int, problem string) {
	for used < len(raw) {
		// A sign ends at most one character after an accent.
		n := asciiPrefix(raw[used:])
		if n > 0 && g.recent[3] < utf8.RuneSelf {
			text, used = append(text, raw[used:used+n]...), used+n
			g.recent = window{3: rune(raw[used-1])}
			continue
		}
		b := raw[used]
		if b == 0xc2 || b == 0xc3 || b == 0xe2 || b == 0xf0 {
			size, _ := multibyte(raw[used:])
			if size > 0 {
				return text, used, turnsUTF8
			}
		}
		char := charmap.Windows1252.DecodeByte(b)
		g.recent = window{g.recent[1], g.recent[2], g.recent[3], char}
		if char == utf8.RuneError || char >= 0x80 && char < 0xa0 || g.recent.isForeign() {
			return text, used, notWestern
		}
		text, used = utf8.AppendRune(text, char), used+1
	}
	return text, used, ""
}

// window holds the last characters of a text, read as Windows-1252.
type window [4]rune

func (w window) isForeign() bool { return w.mixesAlphabets() || w.breaksWord() || w.isSymbolSoup() }

// alphabets are the accented letters that can stand side by side in one language.
var alphabets = []string{
	"äéöüß",            // German
	"àâæçéèêëîïôœùûüÿ", // French
	"áéíñóúü",          // Spanish
	"àáâãçéêíóôõúü",    // Portuguese
	"àçèéïòóúü",        // Catalan
	"àèéìòù",           // Italian
	"àçèéöü",           // Swiss, and Turkish names
	"áäèéëíïóöúü",      // Dutch, Hungarian
	"åäæéöøü",          // Scandinavian
	"áæðéíóöúýþ",       // Icelandic
	"æðø",              // Faroese
	"áäõöšüž",          // Finnish, Estonian, Sami
	"áéíóšúýž",         // the Slavic names that the code page can spell
}

// mixesAlphabets finds the accents that Cyrillic, Greek or Czech letters turn into, as in Ìîñêâà and Dvoøák.
func (w window) mixesAlphabets() bool {
	start := len(w)
	for start > 0 && w[start-1] >= 'À' && w[start-1] != 'ƒ' && unicode.In(w[start-1], unicode.Upper, unicode.Lower) {
		start--
	}
	accents := w[start:]
	return len(accents) > 1 && !slices.ContainsFunc(alphabets, func(letters string) bool {
		return !slices.ContainsFunc(accents, func(r rune) bool { return !strings.ContainsRune(letters, unicode.ToLower(r)) })
	})
}

// breaksWord finds a symbol or a capital where Central Europe, DOS or the Mac has a letter, as in Wroc³aw and MŸller.
func (w window) breaksWord() bool {
	switch {
	case unicode.IsLower(w[2]) && (w[3] == 'Ž' || w[3] == 'Ÿ'):
		return true
	case !unicode.IsLetter(w[1]) || !unicode.IsLower(w[3]):
		return false
	case w[2] == '³' || w[2] == '¿': // These also come before the consonants of m³h and of a lost apostrophe.
		return w[3] >= utf8.RuneSelf || strings.ContainsRune("aeiouy", w[3])
	}
	return strings.ContainsRune("¹¾¤‚„‡ˆŠŽŸ", w[2])
}

// isSymbolSoup finds two characters of an East Asian code page, as in ±±¾©.
func (w window) isSymbolSoup() bool {
	if slices.ContainsFunc(w[:], func(r rune) bool { return r <= 0xa0 || r == '€' }) {
		return false
	}
	isRare := func(r rune) bool { return strings.ContainsRune("¢£¤¥¦¨¬¯±²³µ¶¸¹¼½¾÷", r) }
	slices.Sort(w[:])
	return slices.ContainsFunc(w[:], isRare) && len(slices.Compact(w[:])) > 2
}
