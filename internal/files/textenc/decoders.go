package textenc

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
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
	switch strings.NewReplacer("-", "", "_", "", " ", "").Replace(strings.ToLower(name)) {
	case "utf8", "utf8sig", "utf8bom":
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
	case "macroman":
		return tableDecoder(name, charmap.Macintosh), nil
	}
	table, err := htmlindex.Get(name)
	if err != nil {
		table, err = ianaindex.IANA.Encoding(name)
	}
	if err != nil || table == nil || table == encoding.Replacement {
		return nil, graph.Usagef("unknown encoding %q: use a name such as utf-8, utf-16le, windows-1252, iso-8859-2 or shift_jis", name)
	}
	return tableDecoder(name, table), nil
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
	if _, size := utf8.DecodeRune(raw); size > 1 {
		return size, true
	}
	return 0, utf8.FullRune(raw)
}

func decodeUTF8(_, raw []byte, last bool) (text []byte, used int, problem string) {
	for {
		if used += asciiPrefix(raw[used:]); used == len(raw) {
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
				if size = 4; used+size > len(raw) {
					break
				}
				if pair := utf16.DecodeRune(char, rune(order.Uint16(raw[used+2:]))); pair != utf8.RuneError {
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
