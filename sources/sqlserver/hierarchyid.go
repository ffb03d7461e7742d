package sqlserver

import (
	"fmt"
	"strconv"
	"strings"
)

// labelForms are the ways in which a hierarchyid stores one number of its path, as [MS-SSCLRT] gives them. Each x is a
// bit of the number's distance from least, and the other bits are fixed. One more bit follows, which is set if the
// number ends its level.
var labelForms = []struct {
	least int64
	bits  string
}{
	{-281479271682120, "000100xxxxxxxxxxxxxx0xxxxxxxxxxxxxxxxxxxxx0xxxxxx0xxx0x1xxx"},
	{-4294971464, "000101xxxxxxxxxxxxxxxxxxx0xxxxxx0xxx0x1xxx"},
	{-4168, "000110xxxxx0xxx0x1xxx"},
	{-72, "0010xx0x1xxx"},
	{-8, "00111xxx"},
	{0, "01xx"},
	{4, "100xx"},
	{8, "101xxx"},
	{16, "110xx0x1xxx"},
	{80, "1110xxx0xxx0x1xxx"},
	{1104, "11110xxxxx0xxx0x1xxx"},
	{5200, "111110xxxxxxxxxxxxxxxxxxx0xxxxxx0xxx0x1xxx"},
	{4294972496, "111111xxxxxxxxxxxxxx0xxxxxxxxxxxxxxxxxxxxx0xxxxxx0xxx0x1xxx"},
}

// decodeHierarchyID returns a path such as /1/3.2/, as the server's ToString does.
func decodeHierarchyID(data []byte) (any, bool) {
	var all strings.Builder
	for _, b := range data {
		fmt.Fprintf(&all, "%08b", b)
	}
	path := "/"
	for bits := all.String(); strings.Contains(bits, "1"); {
		number, size := readLabel(bits)
		switch {
		case size == 0:
			return asHex(data)
		case bits[size] == '1':
			path += strconv.FormatInt(number, 10) + "/"
		default: // A number before a dot is stored one higher, so that /1.1/ sorts after /1/.
			path += strconv.FormatInt(number-1, 10) + "."
		}
		bits = bits[size+1:]
	}
	return path, true
}

// readLabel returns the number that the bits start with and how many it takes, or a size of 0 if there is none.
func readLabel(bits string) (number int64, size int) {
forms:
	for _, form := range labelForms {
		if len(bits) <= len(form.bits) {
			continue
		}
		var distance int64
		for i := range len(form.bits) {
			if form.bits[i] == 'x' {
				distance = distance<<1 | int64(bits[i]-'0')
			} else if form.bits[i] != bits[i] {
				continue forms
			}
		}
		return form.least + distance, len(form.bits)
	}
	return 0, 0
}

// asHex is the exact text of a value that can't be decoded, in the form that the server reads back.
func asHex(data []byte) (any, bool) { return fmt.Sprintf("0x%X", data), false }
