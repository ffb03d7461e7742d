package sqlserver_test

import (
	"bytes"
	"crypto/tls"
	"encoding/binary"
	"encoding/pem"
	"io"
	"net"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"
	"unicode/utf16"

	"github.com/graphferry/graphferry/internal/dev/testfiles"
	"github.com/graphferry/graphferry/internal/dev/testserver"
)

// standIn speaks as much of SQL Server's protocol, TDS, as the driver needs to log in and get a result. It runs no
// SQL: it answers a statement with the result for a text that the statement holds, and otherwise with no rows.
type standIn struct {
	address string
	// ca is a file that holds its certificate, which lists 127.0.0.1.
	ca      string
	results map[string]result
	tls     *tls.Config

	mu       sync.Mutex
	sessions []*session
}

// session is what one client has sent.
type session struct {
	database string
	// encrypted says that all of it came through TLS.
	encrypted, snapshot bool
	statements          []string
}

// The kinds of packet.
const (
	replyPacket       = 4
	attentionPacket   = 6
	transactionPacket = 14
	preloginPacket    = 18
)

func newStandIn(t *testing.T, results map[string]result) *standIn {
	t.Helper()
	lender := httptest.NewTLSServer(nil)
	lender.Close()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	testserver.Need(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	s := &standIn{
		address: listener.Addr().String(), results: results,
		ca:  testfiles.Write(t, "ca.crt", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: lender.Certificate().Raw}))),
		tls: &tls.Config{Certificates: lender.TLS.Certificates, MaxVersion: tls.VersionTLS12},
	}
	go func() {
		for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
			go s.serve(client)
		}
	}()
	return s
}

// seen returns copies of the sessions that have logged in.
func (s *standIn) seen() (sessions []session) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, one := range s.sessions {
		sessions = append(sessions, *one)
	}
	return sessions
}

func (s *standIn) serve(client net.Conn) {
	defer client.Close()
	conn := s.negotiate(client)
	_, login, err := readMessage(conn)
	if err != nil {
		return
	}
	const databaseField = 68
	start, length := binary.LittleEndian.Uint16(login[databaseField:]), binary.LittleEndian.Uint16(login[databaseField+2:])
	current := &session{database: narrow(login[start : start+2*length]), encrypted: conn != client}
	s.mu.Lock()
	s.sessions = append(s.sessions, current)
	s.mu.Unlock()
	loginAck := []byte{0xAD, 10, 0, 1, 0x74, 0, 0, 4, 0, 16, 0, 0, 0}
	for reply := append(loginAck, done(0)...); writeMessage(conn, replyPacket, reply) == nil; {
		kind, request, err := readMessage(conn)
		if err != nil {
			return
		}
		reply = s.answer(current, kind, request)
	}
}

// negotiate encrypts the connection if the client insists on that, and otherwise says that it can't.
func (s *standIn) negotiate(client net.Conn) net.Conn {
	const encryptionOption, on, notSupported = 1, 1, 2
	_, options, _ := readMessage(client)
	answer := byte(notSupported)
	for at := 0; at < len(options) && options[at] != 0xFF; at += 5 {
		if options[at] == encryptionOption && options[binary.BigEndian.Uint16(options[at+1:])] == on {
			answer = on
		}
	}
	if writeMessage(client, replyPacket, []byte{encryptionOption, 0, 6, 0, 1, 0xFF, answer}) != nil || answer != on {
		return client
	}
	inner := &handshakeConn{Conn: client}
	conn := tls.Server(inner, s.tls)
	_ = conn.Handshake() // A failure comes again at the first read.
	inner.over = true
	return conn
}

func (s *standIn) answer(current *session, kind byte, request []byte) []byte {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch kind {
	case attentionPacket:
		return done(0x20)
	case transactionPacket:
		const snapshotLevel = 5
		current.snapshot = request[binary.LittleEndian.Uint32(request)+2] == snapshotLevel
		return append([]byte{0xE3, 11, 0, 8, 8, 1, 0, 0, 0, 0, 0, 0, 0, 0}, done(0)...)
	}
	statement := narrow(request)
	current.statements = append(current.statements, statement)
	for part, found := range s.results {
		if strings.Contains(statement, part) {
			return found.tokens()
		}
	}
	return texts([]string{"nothing"}).tokens()
}

// handshakeConn carries TLS in prelogin packets until the handshake is over.
type handshakeConn struct {
	net.Conn
	over   bool
	unread bytes.Buffer
}

func (c *handshakeConn) Read(data []byte) (int, error) {
	if c.over {
		return c.Conn.Read(data)
	}
	if c.unread.Len() == 0 {
		_, message, err := readMessage(c.Conn)
		if err != nil {
			return 0, err
		}
		c.unread.Write(message)
	}
	return c.unread.Read(data)
}

func (c *handshakeConn) Write(data []byte) (int, error) {
	if c.over {
		return c.Conn.Write(data)
	}
	return len(data), writeMessage(c.Conn, preloginPacket, data)
}

const headerSize = 8

func readMessage(in io.Reader) (kind byte, message []byte, err error) {
	for header := make([]byte, headerSize); header[1]&1 == 0; {
		if _, err := io.ReadFull(in, header); err != nil {
			return 0, nil, err
		}
		packet := make([]byte, binary.BigEndian.Uint16(header[2:])-headerSize)
		if _, err := io.ReadFull(in, packet); err != nil {
			return 0, nil, err
		}
		kind, message = header[0], append(message, packet...)
	}
	return kind, message, nil
}

// writeMessage sends one packet, so the message must be shorter than 4 KB.
func writeMessage(out io.Writer, kind byte, message []byte) error {
	header := binary.BigEndian.AppendUint16([]byte{kind, 1}, uint16(headerSize+len(message)))
	_, err := out.Write(slices.Concat(header, []byte{0, 0, 1, 0}, message))
	return err
}

func done(status byte) []byte { return append([]byte{0xFD, status}, make([]byte, 11)...) }

// narrow returns the ASCII text within UTF-16, wherever that starts.
func narrow(data []byte) string { return string(bytes.ReplaceAll(data, []byte{0}, nil)) }

func wide(text string) (data []byte) {
	for _, unit := range utf16.Encode([]rune(text)) {
		data = binary.LittleEndian.AppendUint16(data, unit)
	}
	return data
}

func shortText(text string) []byte { return append([]byte{byte(len(text))}, wide(text)...) }

// result holds columns and rows as they are sent.
type result struct{ columns, rows [][]byte }

func (r result) tokens() []byte {
	data := binary.LittleEndian.AppendUint16([]byte{0x81}, uint16(len(r.columns)))
	data = append(data, slices.Concat(r.columns...)...)
	for _, row := range r.rows {
		data = append(append(data, 0xD1), row...)
	}
	return append(data, done(0)...)
}

func column(name string, typeInfo ...byte) []byte {
	return slices.Concat([]byte{0, 0, 0, 0, 1, 0}, typeInfo, shortText(name))
}

// texts returns a result whose columns are all NVARCHAR.
func texts(names []string, rows ...[]string) (r result) {
	for _, name := range names {
		r.columns = append(r.columns, column(name, 0xE7, 0x40, 0x1F, 0, 0, 0, 0, 0))
	}
	for _, row := range rows {
		var data []byte
		for _, text := range row {
			data = append(binary.LittleEndian.AppendUint16(data, uint16(2*len(text))), wide(text)...)
		}
		r.rows = append(r.rows, data)
	}
	return r
}

// userTyped returns a result with one value, v, of a type such as geography.
func userTyped(typeName string, value []byte) result {
	typeInfo := slices.Concat([]byte{0xF0, 0xFF, 0xFF}, shortText("shop"), shortText("sys"), shortText(typeName), []byte{0, 0})
	row := binary.LittleEndian.AppendUint64(nil, uint64(len(value)))
	if len(value) > 0 {
		row = append(binary.LittleEndian.AppendUint32(row, uint32(len(value))), value...)
	}
	return result{[][]byte{column("v", typeInfo...)}, [][]byte{append(row, 0, 0, 0, 0)}}
}

// variant returns a result with one sql_variant, v.
func variant(value []byte) result {
	row := append(binary.LittleEndian.AppendUint32(nil, uint32(len(value))), value...)
	return result{[][]byte{column("v", 0x62, 0x49, 0x1F, 0, 0)}, [][]byte{row}}
}
