package textenc

import (
	"regexp"
	"strings"
	"sync"
	"unicode/utf8"
)

// fit says how well a word suits a language. A word that can't be says more than one that is unusual.
type fit int

const (
	unfit fit = 0
	// unlikely is for a short word of Latin letters that all have accents, as those of other scripts turn into.
	unlikely fit = 1
	// possible means that the language has the word's letters.
	possible fit = 2
	// usual means that each of them also stands where the language puts it.
	usual fit = 3
)

// language tells words in lower case by their letters alone. It knows no vocabulary.
type language struct {
	possible *regexp.Regexp
	usual    *regexp.Regexp // nil if the letters tell no more
}

// latin returns a language with these letters besides a to z, whose usual words are runs of the parts. In a part,
// C stands for a consonant and V for a vowel.
func latin(letters, parts string) language {
	classes := strings.NewReplacer("C", "[bcdfghjklmnpqrstvwxzçšž]", "V", "[aeiouyáéíóúýäöüâıąęāēīū]")
	return language{
		possible: regexp.MustCompile(`^[a-z` + letters + `]+$`),
		usual:    regexp.MustCompile(`^(?:` + classes.Replace(parts) + `)+$`),
	}
}

// script returns a language that has no Latin letters. Nearly any byte is a letter in its code page, so a word
// counts only from a length on.
func script(word string) []language {
	return []language{{possible: regexp.MustCompile(`^` + word + `$`)}}
}

type languages struct {
	western, central, turkish, baltic     []language
	cyrillic, greek, hebrew, arabic, thai []language
	japanese, chinese, korean             []language
}

var known = sync.OnceValue(func() languages {
	var (
		german     = latin("áäéèëíïóöúüß", `[a-záäéíóöúüß]|[aeiou][ëï]`) // and Dutch
		french     = latin("àâæçéèêëîïôöœùûüÿ", `[a-zéôöü]|ç[aoué]|èC{1,2}u?[eé]|ès$|ê(?:ch|[lmnpqtv])|à$|^où$|[aeo][îû]|Cû(?:ch|[lrt])|î[lmnt]|â[bcglmnpt]|V[ëïÿ]|œ[dilu]`)
		italian    = latin("àèéìòóù", `[a-zéó]|C[àèìòù]$|[iu][àòù]$|^è$|oè$`)
		spanish    = latin("áéíñóúü", `[a-záéíóúü]|ñV`)
		portuguese = latin("àáâãçéêíóôõúü", `[a-záéíóôú]|^à|ç[aouú]|ç?ã[eo]|[çhmr]ãs?$|ç?õe|[âê][mn]|ês$|[cu]ê$`)
		catalan    = latin("àçèéíïòóúü", `[a-zàéíóúü]|ç(?:[aàou]|$)|Ci?[èò]C|Vï`)
		nordic     = latin("åäæéöøüšž", `[a-zåäéöüšž]|[æø](?:C|y)|C[æø]$|øe[nr]n?e?$|æi`)
		icelandic  = latin("áæðéíóöøúýþ", `[a-záéíóöú]|[æø]C|ø?rður$|ið$`) // and Faroese
		estonian   = latin("äõöüšž", `[a-zäöüšž]|^[hjklmnprstv]?õ[a-v]*[aeiu]`)
		slavic     = latin("áéíóšúýž", `[a-záéíóšúž]|[ck]ý$`) // the names that Windows-1252 can spell
		albanian   = latin("çë", `[a-z]|ç[aeiou]|Cë$`)

		polish    = latin("ąćęłńóśźż", `[a-pr-uwyzóśź]|(?:C|[ił])[ąę]|żV|Vż|łV|Vł|ć$|ćC|Vń(?:C|$)`)
		czech     = latin("áčďéěíňóřšťúůýž", `[a-záčéíóšúýž]|[bdfmnptv]ě|(?:^|[bdhkmptvz]|V)ř(?:V|ů)|Vř(?:s|$)|(?:C|č)ů|V[ďňť]|^[ďňť]V`)
		slovak    = latin("áäčďéíĺľňóôŕšťúýž", `[a-záäčéíľóôšúýž]|V[ďňť]|[ďňť]V|sť`)
		hungarian = latin("áéíóöőúüű", `[a-záéíóöőúüű]`)
		croatian  = latin("čćđšž", `[a-pr-vzčćšž]|đV`) // and Slovene
		romanian  = latin("ăâîşţ", `[a-jl-pr-vxzăâîşţ]`)

		turkish    = latin("âçğıîöşûü", `[a-pr-vyzâçıöşü]|Vğ`)
		lithuanian = latin("ąčęėįšųūž", `[a-pr-vyzčėšūž]|[ąęįų]$|^[ąį]C|[ąę][sžt]`)
		latvian    = latin("āčēģīķļņšūž", `[a-pr-vzāčēīšūž]|[ģķļņ]V|[ļņ]š`)
	)
	return languages{
		western:  []language{german, french, italian, spanish, portuguese, catalan, nordic, icelandic, estonian, slavic, albanian},
		central:  []language{polish, czech, slovak, hungarian, croatian, romanian},
		turkish:  []language{turkish},
		baltic:   []language{lithuanian, latvian},
		cyrillic: script(`[а-яёєіїґўђјљњћџ]{2,}`),
		greek:    script(`[ά-ώ]{3,}`),
		hebrew:   script(`[א-ת]{3,}`),
		arabic:   script(`\p{Arabic}{3,}`),
		thai:     script(`\p{Thai}{3,}`),
		japanese: script(`[\p{Han}ぁ-ヿ、。]{2,}`),
		chinese:  script(`[\p{Han}，、。]{2,}`),
		korean:   script(`[가-힣]{2,}`),
	}
})

var (
	// westernSigns matches the symbols of Western text where they are met: between words, before one, after one, in
	// short forms such as £m, 1ª and m³, and in place of a lost apostrophe.
	westernSigns = regexp.MustCompile(`[\x{a0}\x{ad}€’–—…·´×]|^[‘“”„‚«»•©§°±÷½²¿¡µ]+|[‘“”«»®©™°±½²‰†]+$|` +
		`^[¢¼¾¹]$|£[a-z]{0,2}$|^[A-Za-z]{0,2}[ºª]$|^(?:[A-Za-z]?m|ft|in)?³h?$|¿[st]$`)
	onlyAccents = regexp.MustCompile(`^[^a-z]{3,4}$`)
	// quotes matches the marks around a word in any language.
	quotes = regexp.MustCompile(`^[“„«]|[“”»…]$`)
	// usualCase matches a word in capitals, or one in which no capital follows an accent or has one, but for the first.
	usualCase = regexp.MustCompile(`^(?:\P{Ll}*ß?\P{Ll}*|.[A-Za-z]*\P{Lu}*(?:[A-Z]\P{Lu}+)?)$`)
)

// fitOf returns how well the least likely of some words suits the best of the languages.
func fitOf(words string, candidates []language) fit {
	worst := usual
	for word := range strings.FieldsSeq(words) {
		best, lower := unfit, strings.ToLower(word)
		for _, l := range candidates {
			best = max(best, l.fit(lower))
		}
		if !usualCase.MatchString(word) || isRuledLine(word) {
			best = unfit
		}
		worst = min(worst, best)
	}
	return worst
}

func (l language) fit(word string) fit {
	switch {
	case !l.possible.MatchString(word):
		return unfit
	case l.usual == nil:
	case onlyAccents.MatchString(word):
		return unlikely
	case l.usual.MatchString(word):
		return usual
	}
	return possible
}

// isRuledLine reports whether a word is one character three times or more.
func isRuledLine(word string) bool {
	first, size := utf8.DecodeRuneInString(word)
	return len(word) > 2*size && strings.Trim(word, string(first)) == ""
}
