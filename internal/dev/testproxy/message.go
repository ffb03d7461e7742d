package testproxy

import (
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"slices"
)

// Kind is the tag of a Bolt message.
type Kind byte

// The kinds of request that tests look for.
const (
	Run    Kind = 0x10
	Begin  Kind = 0x11
	Commit Kind = 0x12
	Logon  Kind = 0x6A
)

const (
	route   Kind = 0x66
	success Kind = 0x70
	failure Kind = 0x7F
)

// PackStream's markers. A tiny one holds a size below 16 in its low bits.
const (
	tinyString = 0x80
	tinyList   = 0x90
	tinyMap    = 0xA0
	tinyStruct = 0xB0
	string8    = 0xD0
	string32   = 0xD2
)

// readMessage joins the chunks of the next message.
func readMessage(from io.Reader) ([]byte, error) {
	var message []byte
	for {
		var size uint16
		if err := binary.Read(from, binary.BigEndian, &size); err != nil {
			return nil, err
		}
		if size == 0 && len(message) > 0 {
			return message, nil
		}
		chunk := make([]byte, size)
		if _, err := io.ReadFull(from, chunk); err != nil {
			return nil, err
		}
		message = append(message, chunk...)
	}
}

func writeMessage(to io.Writer, message []byte) error {
	var framed []byte
	for chunk := range slices.Chunk(message, math.MaxUint16) {
		framed = binary.BigEndian.AppendUint16(framed, uint16(len(chunk)))
		framed = append(framed, chunk...)
	}
	_, err := to.Write(append(framed, 0, 0))
	return err
}

func parseRequest(message []byte) Request {
	request := Request{Kind: Kind(message[1]), raw: message}
	if request.Kind == Run {
		request.Statement, _ = cutString(message[2:])
	}
	return request
}

// withStatement returns a Run with another statement, and the same parameters and settings.
func withStatement(run []byte, statement string) []byte {
	_, rest := cutString(run[2:])
	return slices.Concat(run[:2], appendValue(nil, statement), rest)
}

func cutString(data []byte) (text string, rest []byte) {
	marker, data := data[0], data[1:]
	size := int(marker - tinyString)
	if marker >= string8 {
		width := 1 << (marker - string8)
		size = 0
		for _, digit := range data[:width] {
			size = size<<8 | int(digit)
		}
		data = data[width:]
	}
	return string(data[:size]), data[size:]
}

func pack(kind Kind, fields ...any) []byte {
	message := []byte{tinyStruct | byte(len(fields)), byte(kind)}
	for _, field := range fields {
		message = appendValue(message, field)
	}
	return message
}

// appendValue packs what staged messages hold: texts, numbers below 128, and lists and maps of under 16 items.
func appendValue(dst []byte, value any) []byte {
	switch v := value.(type) {
	case int:
		return append(dst, byte(v))
	case string:
		dst = binary.BigEndian.AppendUint32(append(dst, string32), uint32(len(v)))
		return append(dst, v...)
	case []any:
		dst = append(dst, tinyList|byte(len(v)))
		for _, item := range v {
			dst = appendValue(dst, item)
		}
		return dst
	case map[string]any:
		dst = append(dst, tinyMap|byte(len(v)))
		for name, field := range v {
			dst = appendValue(appendValue(dst, name), field)
		}
		return dst
	}
	panic(fmt.Sprintf("can't pack a %T", value))
}
