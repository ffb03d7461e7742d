package textenc

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/traditionalchinese"
)

// rival is a code page in which a text that is not UTF-8 may read better than in Windows-1252.
type rival struct {
	name      string
	encoding  encoding.Encoding
	languages []language

	// lead is how much better the words so far suit it.
	lead fit
	// example is the first word that suits it better, as it reads in it and in Windows-1252.
	example, western string
}

func newRivals() []rival {
	l := known()
	return []rival{
		{name: "windows-1250", encoding: charmap.Windows1250, languages: l.central},
		{name: "windows-1254", encoding: charmap.Windows1254, languages: l.turkish},
		{name: "windows-1257", encoding: charmap.Windows1257, languages: l.baltic},
		{name: "iso-8859-2", encoding: charmap.ISO8859_2, languages: l.central},
		{name: "windows-1251", encoding: charmap.Windows1251, languages: l.cyrillic},
		{name: "koi8-r", encoding: charmap.KOI8R, languages: l.cyrillic},
		{name: "windows-1253", encoding: charmap.Windows1253, languages: l.greek},
		{name: "windows-1255", encoding: charmap.Windows1255, languages: l.hebrew},
		{name: "windows-1256", encoding: charmap.Windows1256, languages: l.arabic},
		{name: "shift_jis", encoding: japanese.ShiftJIS, languages: l.japanese},
		{name: "euc-kr", encoding: korean.EUCKR, languages: l.korean},
		{name: "gbk", encoding: simplifiedchinese.GBK, languages: l.chinese},
		{name: "big5", encoding: traditionalchinese.Big5, languages: l.chinese},
		{name: "euc-jp", encoding: japanese.EUCJP, languages: l.japanese},
		{name: "windows-874", encoding: charmap.Windows874, languages: l.thai},
		{name: "cp850", encoding: charmap.CodePage850, languages: l.western},
		{name: "macintosh", encoding: charmap.Macintosh, languages: l.western},
	}
}

// These bound the work of a contest, whatever the size of the text.
const (
	longestWord = 64
	// mostWords is the number of different words that are weighed, and mostSightings that of words that are met.
	mostWords, mostSightings = 500, 20_000
	// mostSharedWords is the part of mostWords that may have only sharedLetters.
	mostSharedWords = 50
)

// sharedLetters are the same in the code pages of Western Europe, Central Europe and Turkey, so they tell little.
const sharedLetters = "\xc1\xc4\xc7\xc9\xcd\xd3\xd6\xda\xdc\xdf\xe1\xe4\xe7\xe9\xed\xf3\xf6\xfa\xfc"

// contest weighs the words of a text in Windows-1252 against the same bytes in other code pages.
type contest struct {
	rivals    []rival
	weighed   map[string]bool
	sightings int
	// misfits counts the weighed words that no Western language could have.
	misfits int
}

func newContest() *contest { return &contest{rivals: newRivals(), weighed: map[string]bool{}} }

func isWordByte(b byte) bool { return b >= utf8.RuneSelf || b|0x20 >= 'a' && b|0x20 <= 'z' }

// wordStart returns where the word starts that raw ends in.
func wordStart(raw []byte) int {
	start := len(raw)
	for start > 0 && len(raw)-start < longestWord && isWordByte(raw[start-1]) {
		start--
	}
	return start
}

// weigh takes the words of raw, and returns the position of the first that counts against Windows-1252, or -1.
func (c *contest) weigh(raw []byte) (suspect int) {
	suspect = -1
	for end := 0; len(c.weighed) < mostWords && c.sightings < mostSightings; {
		accent := end + asciiPrefix(raw[end:])
		if accent == len(raw) {
			break
		}
		start, shared := end+wordStart(raw[end:accent]), true
		for end = accent; end < len(raw) && end-accent < longestWord && isWordByte(raw[end]); end++ {
			shared = shared && (raw[end] < utf8.RuneSelf || strings.IndexByte(sharedLetters, raw[end]) >= 0)
		}
		if shared && len(c.weighed) >= mostSharedWords {
			continue
		}
		if !shared {
			c.sightings++
		}
		if !c.weighed[string(raw[start:end])] && c.weighWord(raw[start:end]) && suspect < 0 {
			suspect = accent
		}
	}
	return suspect
}

// weighWord reports whether the word counts against Windows-1252.
func (c *contest) weighWord(word []byte) (against bool) {
	c.weighed[string(word)] = true
	western, _ := charmap.Windows1252.NewDecoder().Bytes(word) // A byte with no character becomes U+FFFD, which fits nothing.
	westernFit := fitOf(westernSigns.ReplaceAllString(string(western), " "), known().western)
	if westernFit == unfit {
		c.misfits++
		against = true
	}
	for i := range c.rivals {
		r := &c.rivals[i]
		other, _ := r.encoding.NewDecoder().Bytes(word)
		if bytes.Equal(other, western) {
			continue
		}
		lead := fitOf(quotes.ReplaceAllString(string(other), ""), r.languages) - westernFit
		r.lead += lead
		if lead > 0 && r.example == "" {
			r.example, r.western = string(other), string(western)
		}
		against = against || lead > 0
	}
	return against
}

// leaders returns the code pages that suit the text better than Windows-1252, the best first.
func (c *contest) leaders() []rival {
	ahead := slices.DeleteFunc(slices.Clone(c.rivals), func(r rival) bool { return r.lead <= 0 })
	slices.SortStableFunc(ahead, func(a, b rival) int { return int(b.lead - a.lead) })
	return ahead
}

// isLost reports whether the text is implausible in Windows-1252, or more plausible in another code page.
func (c *contest) isLost() bool {
	const fewMisfits = 2
	return c.misfits > max(fewMisfits, len(c.weighed)/2) || slices.ContainsFunc(c.rivals, func(r rival) bool { return r.lead > 0 })
}

// hint shows how the text reads in the likeliest code pages, for the reader to pick from.
func (c *contest) hint() string {
	const mostShown = 4
	var shown []string
	leaders := c.leaders()
	for i, r := range leaders[:min(len(leaders), mostShown)] {
		isNew := !slices.ContainsFunc(leaders[:i], func(earlier rival) bool { return earlier.example == r.example })
		if isNew && 2*r.lead > leaders[0].lead {
			shown = append(shown, fmt.Sprintf("%s reads %.24q", r.name, r.example))
		}
	}
	if shown == nil {
		return ""
	}
	return fmt.Sprintf(" (%s, windows-1252 reads %.24q)", strings.Join(shown, ", "), leaders[0].western)
}
