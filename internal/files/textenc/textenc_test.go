package textenc_test

import (
	"errors"
	"io"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/internal/files/textenc"
	"github.com/graphferry/graphferry/sources"
)

func decode(in io.Reader, name string) (text, notes string, err error) {
	r, err := textenc.NewReader(in, "f", sources.Options{Text: sources.Text{Encoding: name}, Note: func(note string) { notes += note }})
	if err != nil {
		return "", "", err
	}
	data, err := io.ReadAll(r)
	return string(data), notes, err
}

func encode(t *testing.T, e encoding.Encoding, text string) string {
	t.Helper()
	raw, err := e.NewEncoder().String(text)
	if err != nil {
		t.Fatal(err)
	}
	return raw
}

func TestEncodingsGiveTheSameText(t *testing.T) {
	const western, wide = "id,name\r\n1,Zoë “É” à 5 € Größe café", "id,name\r\n1,Zoë 日本 😀\n"
	for _, c := range []struct {
		encoding          encoding.Encoding
		given, text, note string
	}{
		{unicode.UTF8, "", wide, ""},
		{unicode.UTF8BOM, "", wide, "f: UTF-8 with a byte-order mark"},
		{unicode.UTF8BOM, "latin1", wide, "f: UTF-8 with a byte-order mark"},
		{unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "", wide, "f: UTF-16LE with a byte-order mark"},
		{unicode.UTF16(unicode.BigEndian, unicode.UseBOM), "utf-16", wide, "f: UTF-16BE with a byte-order mark"},
		{unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), "", wide, "f: UTF-16LE"},
		{unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), "", wide, "f: UTF-16BE"},
		{utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), "", wide, "f: UTF-32LE with a byte-order mark"},
		{utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM), "", wide, "f: UTF-32BE"},
		{charmap.Windows1252, "", western, "f: Windows-1252 (--encoding overrides)"},
		{charmap.Windows1252, "cp1252", western, ""},
		{charmap.Windows1251, "windows-1251", "id\nПривет", ""},
		{charmap.CodePage850, "cp850", "id\nZoë", ""},
		{japanese.ShiftJIS, "shift_jis", "id\n日本語", ""},
	} {
		raw := encode(t, c.encoding, c.text)
		for _, in := range []io.Reader{strings.NewReader(raw), iotest.OneByteReader(strings.NewReader(raw)), iotest.DataErrReader(strings.NewReader(raw))} {
			if text, note, err := decode(in, c.given); text != c.text || note != c.note || err != nil {
				t.Errorf("%v: got %q, %q, %v; want %q, %q", c.encoding, text, note, err, c.text, c.note)
			}
		}
	}
}

func TestFirstAccentMegabytesIn(t *testing.T) {
	start := strings.Repeat("1,plain\n", 400_000)
	for _, end := range []string{"2,caf\xe9\n", "2,café\n"} {
		if text, _, err := decode(strings.NewReader(start+end), ""); text != start+"2,café\n" || err != nil {
			t.Errorf("%q: the text ends in %q, %v", end, text[len(text)-10:], err)
		}
	}
}

func TestBadBytesAreNeverReplaced(t *testing.T) {
	for _, c := range []struct{ raw, given, want string }{
		{"a\ncafé\ncaf\xe9\n", "", "f:3: the text is UTF-8, but here the byte 0xE9 is not"},
		{"a\ncafé\xe9\n", "", "f:2: the text is UTF-8, but here"},
		{"a\rcafé\rcaf\xe9\r", "", "f:3: "},
		{"a\ncaf\xe9\ncafé\n", "", "f:3: the text was Windows-1252 so far"},
		{"a\ncaf\xe9\n", "utf-8", "f:2: "},
		{"a\ncaf\xc3", "", "f:2: the text is cut off"},
		{"\xff\xfea\x00b", "", "cut off"},
		{"\xff\xfe\x00\xd8a\x00", "", "not valid UTF-16"},
		{encode(t, charmap.Windows1251, "id\nПривет"), "", "f:2: the text is not UTF-8, and does not look like Windows-1252: name the encoding with --encoding"},
		{"a\x81b", "", "--encoding"},
		{"a\n\x81", "shift_jis", "f:2: the text is not valid shift_jis"},
	} {
		if _, _, err := decode(strings.NewReader(c.raw), c.given); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q: got %v, want %q", c.raw, err, c.want)
		}
	}
	if _, _, err := decode(strings.NewReader(""), "klingon"); !errors.As(err, new(*graph.UsageError)) {
		t.Errorf("an unknown encoding gave %v", err)
	}
}

func TestWesternTextIsNotRefused(t *testing.T) {
	for _, text := range []string{
		"Größe", "äöüÄÖÜß", "„Öl“ für 5 €", "créée", "«Œuvre»", "L'HAŸ-LES-ROSES", "¿Él? ¡Ñandú!", "informações", "1ª e 2º", "Àlex Llançà",
		"þjóðin þýðir", "Tórshavn góðan", "Søldarfjørður", "jäääär", "Ærøskøbing Åländsk", "Tomáš Žižka", "Göçmen", "àèéìòù", "reünie",
		"20 m³/h, 5 Nm³h, 3 Å², ±½°", "£5m, Revenue£m, £ex VAT", "Nestlé® café¹", "don¿t", "it’s “é”…", "¯¯¯¯¯¯", "5µm×3÷2", "Molièrestraße",
	} {
		if got, _, err := decode(strings.NewReader(encode(t, charmap.Windows1252, "a\n"+text)), ""); got != "a\n"+text || err != nil {
			t.Errorf("%s: got %q, %v", text, got, err)
		}
	}
}

func TestOtherCodePagesAreRefused(t *testing.T) {
	for e, texts := range map[encoding.Encoding][]string{
		charmap.Windows1251:   {"Иван", "Да", "Омск", "Київ"},
		charmap.KOI8R:         {"Иван"},
		charmap.Windows1253:   {"Αθήνα"},
		charmap.Windows1255:   {"שלום"},
		charmap.Windows1250:   {"Wrocław", "Łódź", "Dąbrowski", "Bożena", "Dvořák", "Jiří", "veľký"},
		charmap.Macintosh:     {"Müller", "café", "Käse"},
		charmap.CodePage850:   {"Müller", "Käse", "Hélène", "España"},
		simplifiedchinese.GBK: {"北京", "上海", "张三", "李四"},
		korean.EUCKR:          {"서울"},
		japanese.ShiftJIS:     {"こんにちは"},
	} {
		for _, text := range texts {
			raw := encode(t, e, "a\n"+text+"\n")
			for _, in := range []io.Reader{strings.NewReader(raw), iotest.OneByteReader(strings.NewReader(raw))} {
				if got, _, err := decode(in, ""); err == nil || !strings.Contains(err.Error(), "f:2: ") || !strings.Contains(err.Error(), "--encoding") {
					t.Errorf("%s in %v: got %q, %v", text, e, got, err)
				}
			}
		}
	}
}

func TestReadFile(t *testing.T) {
	path := testfiles.Write(t, "job.yaml", encode(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "a: é\r\nb: 2\rc: 3\n"))
	if text, err := textenc.ReadFile(path, nil); text != "a: é\nb: 2\nc: 3\n" || err != nil {
		t.Errorf("got %q, %v", text, err)
	}
	if _, err := textenc.ReadFile(testfiles.Write(t, "job.yaml", "é\xff"), nil); err == nil || strings.Contains(err.Error(), "--encoding") {
		t.Errorf("got %v, want an error that names no flag", err)
	}
	note := ""
	if text, err := textenc.ReadFile(testfiles.Write(t, "job.yaml", "\xe9 "), func(n string) { note = n }); text != "é " || !strings.HasSuffix(note, ": Windows-1252") {
		t.Errorf("got %q, %v and the note %q, which should name no flag", text, err, note)
	}
}

func FuzzReader(f *testing.F) {
	for _, seed := range []string{"a,b\n", "\xef\xbb\xbfé", "\xff\xfea\x00=\xd8\x00\xde", "caf\xe9 \xe2\x80", "\x00\x00\xfe\xff\x00\x00\x00a"} {
		f.Add(seed, uint8(0))
	}
	f.Fuzz(func(t *testing.T, raw string, choice uint8) {
		given := []string{"", "utf-8", "utf-16be", "shift_jis", "iso-2022-jp"}[choice%5]
		text, _, err := decode(strings.NewReader(raw), given)
		if !utf8.ValidString(text) {
			t.Fatalf("%q is not UTF-8", text)
		}
		if strings.Contains(raw, "\x00") {
			return // Without a mark, more bytes tell UTF-16 better.
		}
		if utf8.ValidString(raw) && given == "" && !strings.HasPrefix(raw, "\ufeff") && (text != raw || err != nil) {
			t.Fatalf("UTF-8 became %q, %v", text, err)
		}
		if slowly, _, slowErr := decode(iotest.OneByteReader(strings.NewReader(raw)), given); (err == nil) != (slowErr == nil) || err == nil && slowly != text {
			t.Fatalf("at once: %q, %v; a byte at a time: %q, %v", text, err, slowly, slowErr)
		}
	})
}
