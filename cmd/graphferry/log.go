package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"strings"
	"sync"
	"unicode"
)

// logFormat is the value of --log-format.
type logFormat struct{ json bool }

func (f *logFormat) Type() string { return "format" }

func (f *logFormat) String() string {
	if f.json {
		return "json"
	}
	return "text"
}

func (f *logFormat) Set(text string) error {
	if text != "text" && text != "json" {
		return errors.New("want text or json")
	}
	f.json = text == "json"
	return nil
}

// logger writes the messages that go to stderr.
type logger struct {
	format  logFormat
	secrets secrets

	mu  sync.Mutex
	out io.Writer
}

// redirect sends messages to out until the returned function is called.
func (l *logger) redirect(out io.Writer) (restore func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	previous := l.out
	l.out = out
	return func() { l.redirect(previous) }
}

func (l *logger) note(message string)    { l.write(slog.LevelInfo, "", message) }
func (l *logger) warning(message string) { l.write(slog.LevelWarn, "warning: ", message) }
func (l *logger) failure(message string) { l.write(slog.LevelError, "error: ", message) }

// write shows the details only in JSON; the message must make sense without them.
func (l *logger) write(level slog.Level, prefix, message string, details ...any) {
	message = l.secrets.hide(message)
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.format.json {
		slog.New(slog.NewJSONHandler(l.out, nil)).Log(context.Background(), level, message, details...)
		return
	}
	fmt.Fprintln(l.out, prefix+printable(message))
}

// printable keeps data that is quoted in a message from steering the terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) && r != '\n' && r != '\t' {
			return unicode.ReplacementChar
		}
		return r
	}, text)
}
