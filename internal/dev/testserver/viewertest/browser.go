package viewertest

import (
	"bufio"
	"encoding/json"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/graphferry/graphferry/internal/dev/testserver"
)

// Browser is a headless Chromium with one tab. It is driven through the DevTools protocol on a pipe, so it opens no port.
type Browser struct {
	// Complaints are the page's uncaught errors, what it logged as an error, the dialogs that it opened, and its requests
	// for anything but a file.
	Complaints []string

	t        testing.TB
	commands *os.File
	replies  *os.File
	reader   *bufio.Reader
	session  string
	lastID   int
}

// Chromium starts a browser with a window of the given size, which ends with the test.
func Chromium(t testing.TB, width, height int) *Browser {
	t.Helper()
	program, err := testserver.Program("chromium", "chromium")
	testserver.Need(t, err)
	profile, err := os.MkdirTemp("", "graphferry-chromium-")
	b := &Browser{t: t}
	b.check(err)
	command := exec.Command(program, "--headless", "--disable-gpu", "--disable-quic", "--no-first-run",
		"--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-dev-shm-usage",
		"--host-resolver-rules=MAP * ~NOTFOUND", "--remote-debugging-pipe", "--user-data-dir="+profile)
	if os.Geteuid() == 0 {
		command.Args = append(command.Args, "--no-sandbox") // Chromium won't start as root without it.
	}
	b.start(command, profile)

	var tab struct{ TargetID, SessionID string }
	b.call("Target.createTarget", fields{"url": "about:blank"}, &tab)
	b.call("Target.attachToTarget", fields{"targetId": tab.TargetID, "flatten": true}, &tab)
	b.session = tab.SessionID
	for _, domain := range []string{"Page", "Runtime", "Log", "Network"} {
		b.call(domain+".enable", nil, nil)
	}
	b.Resize(width, height, 1)
	return b
}

func (b *Browser) start(command *exec.Cmd, profile string) {
	b.t.Helper()
	theirCommands, commands, err := os.Pipe()
	b.check(err)
	defer theirCommands.Close()
	replies, theirReplies, err := os.Pipe()
	b.check(err)
	defer theirReplies.Close()
	command.ExtraFiles = []*os.File{theirCommands, theirReplies}
	command.Env = append(os.Environ(), "TMPDIR="+profile)
	command.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	b.check(command.Start())
	b.commands, b.replies, b.reader = commands, replies, bufio.NewReader(replies)
	b.t.Cleanup(func() {
		_ = syscall.Kill(-command.Process.Pid, syscall.SIGKILL)
		_ = command.Wait()
		_ = commands.Close()
		_ = replies.Close()
		_ = os.RemoveAll(profile)
	})
}

type fields = map[string]any

const patience = 5 * time.Minute

func (b *Browser) check(err error) {
	b.t.Helper()
	if err != nil {
		b.t.Fatalf("Chromium: %v", err)
	}
}

// message is a reply or an event.
type message struct {
	ID                    int
	Method                string
	Params, Result, Error json.RawMessage
}

// call sends a command, and puts its reply into result unless that is nil.
func (b *Browser) call(method string, params fields, result any) {
	b.t.Helper()
	reply := b.await(b.send(method, params))
	if reply.Error != nil {
		b.t.Fatalf("%s: %s", method, reply.Error)
	}
	if result != nil {
		b.check(json.Unmarshal(reply.Result, result))
	}
}

func (b *Browser) send(method string, params fields) (id int) {
	b.t.Helper()
	b.lastID++
	text, err := json.Marshal(struct {
		ID      int    `json:"id"`
		Method  string `json:"method"`
		Params  fields `json:"params,omitempty"`
		Session string `json:"sessionId,omitempty"`
	}{b.lastID, method, params, b.session})
	b.check(err)
	_, err = b.commands.Write(append(text, 0))
	b.check(err)
	return b.lastID
}

// await reads events until the reply to a command has come.
func (b *Browser) await(id int) message {
	b.t.Helper()
	reply := b.next()
	for reply.ID != id {
		reply = b.next()
	}
	return reply
}

func (b *Browser) next() (m message) {
	b.t.Helper()
	b.check(b.replies.SetReadDeadline(time.Now().Add(patience)))
	text, err := b.reader.ReadBytes(0)
	b.check(err)
	b.check(json.Unmarshal(text[:len(text)-1], &m))
	var event struct {
		Entry   struct{ Level string }
		Request struct{ URL string }
	}
	_ = json.Unmarshal(m.Params, &event) // Most messages have neither.
	isRemote := m.Method == "Network.requestWillBeSent" &&
		!strings.HasPrefix(event.Request.URL, "file:") && !strings.HasPrefix(event.Request.URL, "data:")
	isDialog := m.Method == "Page.javascriptDialogOpening"
	if isRemote || isDialog || m.Method == "Runtime.exceptionThrown" || event.Entry.Level == "error" {
		b.Complaints = append(b.Complaints, m.Method+" "+string(m.Params))
	}
	if isDialog {
		b.send("Page.handleJavaScriptDialog", fields{"accept": false})
	}
	return m
}
