package textenc

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/transform"

	"github.com/graphferry/graphferry/graph"
)

const (
	cure   = "name the encoding with --encoding"
	cutOff = "the text is cut off inside a character"
	// override follows the name of an encoding that is only a guess.
	override = " (--encoding overrides)"
)

// Known reports whether an encoding has this name.
func Known(name string) bool {
	_, err := decoderNamed(name)
	return err == nil
}

func decoderNamed(name string) (decoder, error) {
	bare := strings.NewReplacer("-", "", "_", "", " ", "").Replace(strings.ToLower(name))
	switch bare {
	case "utf8", "utf8sig", "utf8bom", "utf8mb4", "cp65001", "65001":
		return decodeUTF8, nil
	case "utf16", "utf16le", "ucs2", "unicode":
		return wideDecoder(2, binary.LittleEndian), nil
	case "utf16be":
		return wideDecoder(2, binary.BigEndian), nil
	case "utf32", "utf32le":
		return wideDecoder(4, binary.LittleEndian), nil
	case "utf32be":
		return wideDecoder(4, binary.BigEndian), nil
	case "latin1", "ansi":
		return tableDecoder(name, charmap.Windows1252), nil
	}
	for _, spelling := range append([]string{name}, standardNames(bare)...) {
		table, err := htmlindex.Get(spelling)
		if err != nil {
			table, err = ianaindex.IANA.Encoding(spelling)
		}
		if err == nil && table != nil && table != encoding.Replacement {
			return tableDecoder(name, table), nil
		}
	}
	return nil, graph.Usagef("unknown encoding %q: use a name such as utf-8, utf-16le, windows-1252, iso-8859-2 or shift_jis", name)
}

// otherNames are those of Windows, Python, Java and the databases, without dashes, underscores or a code page's prefix.
var otherNames = map[string]string{
	"932": "shift_jis", "936": "gbk", "949": "euc-kr", "950": "big5", "54936": "gb18030", "10000": "macintosh",
	"20866": "koi8-r", "21866": "koi8-u", "shiftjis": "shift_jis", "uhc": "euc-kr", "euckr": "euc-kr", "eucjp": "euc-jp",
	"koi8r": "koi8-r", "koi8u": "koi8-u", "macroman": "macintosh", "maccyrillic": "x-mac-cyrillic",
	"iso2022jp": "iso-2022-jp", "tis620": "tis-620", "latin9": "iso-8859-15",
}

var codePagePrefix = regexp.MustCompile(`^(cp|ms|windows|win|ibm|dos)(\d+)$`)

// standardNames returns what the registries may call an encoding.
func standardNames(bare string) []string {
	bare = codePagePrefix.ReplaceAllString(bare, "$2")
	name, ok := otherNames[bare]
	if ok {
		return []string{name}
	}
	return []string{bare, "windows-" + bare, "cp" + bare}
}

func asciiPrefix(raw []byte) int {
	n := 0
	for n+8 <= len(raw) && binary.LittleEndian.Uint64(raw[n:])&0x8080808080808080 == 0 {
		n += 8
	}
	for n < len(raw) && raw[n] < utf8.RuneSelf {
		n++
	}
	return n
}

// multibyte returns the size of the UTF-8 character past ASCII that raw starts with, or 0 if there is none.
// complete is false if more bytes could still make one.
func multibyte(raw []byte) (size int, complete bool) {
	_, size = utf8.DecodeRune(raw)
	if size > 1 {
		return size, true
	}
	return 0, utf8.FullRune(raw)
}

func decodeUTF8(_, raw []byte, last bool) (text []byte, used int, problem string) {
	for {
		used += asciiPrefix(raw[used:])
		if used == len(raw) {
			return raw, used, ""
		}
		size, complete := multibyte(raw[used:])
		switch {
		case size > 0:
			used += size
			continue
		case complete:
			problem = fmt.Sprintf("the text is UTF-8, but here the byte 0x%02X is not: mend it, or %s", raw[used], cure)
		case last:
			problem = cutOff
		}
		return raw[:used], used, problem
	}
}

func wideDecoder(width int, order binary.ByteOrder) decoder {
	return func(text, raw []byte, last bool) (_ []byte, used int, problem string) {
		for used+width <= len(raw) {
			char, size := rune(order.Uint16(raw[used:])), width
			if width == 4 {
				char = rune(order.Uint32(raw[used:]))
			} else if char >= 0xd800 && char < 0xdc00 {
				size = 4
				if used+size > len(raw) {
					break
				}
				pair := utf16.DecodeRune(char, rune(order.Uint16(raw[used+2:])))
				if pair != utf8.RuneError {
					char = pair
				}
			}
			if !utf8.ValidRune(char) {
				return text, used, fmt.Sprintf("the text is not valid UTF-%d: %s", 8*width, cure)
			}
			text, used = utf8.AppendRune(text, char), used+size
		}
		if last && used < len(raw) {
			problem = cutOff
		}
		return text, used, problem
	}
}

func tableDecoder(name string, table encoding.Encoding) decoder {
	transformer := table.NewDecoder()
	return func(scratch, raw []byte, last bool) ([]byte, int, string) {
		n, used, err := transformer.Transform(scratch[:cap(scratch)], raw, last)
		text, _, replaced := bytes.Cut(scratch[:n], []byte(string(utf8.RuneError)))
		if replaced || err != nil && !errors.Is(err, transform.ErrShortSrc) && !errors.Is(err, transform.ErrShortDst) {
			return text, used, fmt.Sprintf("the text is not valid %s: %s", name, cure)
		}
		return text, used, ""
	}
}
