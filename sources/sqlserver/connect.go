package sqlserver

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"net"

	mssql "github.com/microsoft/go-mssqldb"
	"github.com/microsoft/go-mssqldb/msdsn"

	"github.com/graphferry/graphferry/internal/stores/sqldb"
	"github.com/graphferry/graphferry/internal/stores/store"
)

// Connect opens a transaction that is never committed, since SQL Server has no read-only one.
func (d dialect) Connect(ctx context.Context) (sqldb.Conn, error) {
	opened, err := d.greet(ctx)
	if err != nil {
		return nil, d.failure(ctx, err)
	}
	c := &conn{Conn: opened}
	var options driver.TxOptions
	// On Azure, DB_ID() need not be the database_id of sys.databases.
	const allowed = "SELECT 1 FROM sys.databases WHERE name = DB_NAME() AND snapshot_isolation_state = 1"
	_, err = sqldb.Each(ctx, c, allowed, nil, func([]any) { c.snapshot = !d.noSnapshot })
	if err == nil {
		if c.snapshot {
			options.Isolation = driver.IsolationLevel(sql.LevelSnapshot)
		}
		_, err = opened.(driver.ConnBeginTx).BeginTx(context.WithoutCancel(ctx), options)
	}
	if err != nil {
		return nil, errors.Join(d.failure(ctx, err), c.Close())
	}
	return c, nil
}

// greet closes the socket if ctx ends or the server stays silent, since the driver's first read heeds no context.
func (d dialect) greet(ctx context.Context) (driver.Conn, error) {
	ctx, cancel := context.WithTimeout(ctx, store.ConnectTimeout)
	defer cancel()
	wanted, abandon := context.WithCancel(context.Background())
	keep := context.AfterFunc(ctx, abandon)
	connector := mssql.NewConnectorConfig(d.config)
	connector.Dialer = &dialer{net.Dialer{KeepAlive: d.config.KeepAlive}, wanted}
	opened, err := connector.Connect(ctx)
	if !keep() {
		return nil, ctx.Err()
	}
	return opened, err
}

// dialer closes its connections when wanted ends.
type dialer struct {
	net.Dialer
	wanted context.Context
}

func (d *dialer) DialContext(ctx context.Context, network, address string) (net.Conn, error) {
	socket, err := d.Dialer.DialContext(ctx, network, address)
	if err == nil {
		context.AfterFunc(d.wanted, func() { _ = socket.Close() })
	}
	return socket, err
}

func (d dialect) failure(ctx context.Context, err error) error {
	server := store.Server{
		Product: "SQL Server", UsualPort: 1433, Address: d.config.Host, User: d.config.User,
		TLS:     d.config.Encryption == msdsn.EncryptionRequired || d.config.Encryption == msdsn.EncryptionStrict,
		WithTLS: "add encrypt=true to the URL", WithoutTLS: "write encrypt=disable", WithCA: "add certificate=FILE to the URL",
	}
	if d.config.Port != 0 {
		server.Address = net.JoinHostPort(d.config.Host, fmt.Sprint(d.config.Port))
	}
	cure := ""
	if errors.As(err, new(mssql.Error)) {
		cure = store.CheckLogin + ", and the database's name"
	} else if d.config.Port == 0 && d.config.Instance != "" {
		cure = "with no port, the URL's path names an instance; for a database, write HOST:1433/DATABASE"
	}
	return server.Failure(ctx, err, cure)
}
