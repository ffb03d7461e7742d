package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"

	"golang.org/x/term"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/internal/address/redact"
)

// connect asks for a password on a terminal, if the server wants one and none was given.
func (f *serverFlags) connect(ctx context.Context, config bolt.Config) (*bolt.DB, error) {
	if password, ok := f.typed.Load(config.URI); ok {
		config.Password = password.(string)
	}
	db, err := bolt.Connect(ctx, config)
	hasLogin := config.Password != "" || config.Token != "" || config.TokenFile != ""
	if !errors.Is(err, bolt.ErrLogin) || hasLogin || !isTerminal(os.Stdin) || !isTerminal(os.Stderr) {
		return db, err
	}
	var password []byte
	f.display.without(func() {
		fmt.Fprintf(os.Stderr, "Password for %s at %s: ", cmp.Or(config.User, "neo4j"), redact.Location(config.URI))
		password, err = readPassword(ctx)
		fmt.Fprintln(os.Stderr)
	})
	if err != nil {
		return nil, err
	}
	config.Password = string(password)
	f.typed.Store(config.URI, config.Password)
	return bolt.Connect(ctx, config)
}

// readPassword reads a line from the terminal without showing it. If ctx ends first, it turns the echo back on.
func readPassword(ctx context.Context) ([]byte, error) {
	terminal := int(os.Stdin.Fd())
	before, err := term.GetState(terminal)
	if err != nil {
		return nil, err
	}
	var password []byte
	read := make(chan error, 1)
	go func() {
		var err error
		password, err = term.ReadPassword(terminal)
		read <- err
	}()
	select {
	case err := <-read:
		return password, err
	case <-ctx.Done():
		return nil, errors.Join(ctx.Err(), term.Restore(terminal, before))
	}
}
