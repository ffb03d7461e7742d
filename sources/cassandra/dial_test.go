package cassandra_test

import (
	"io"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/graphferry/graphferry/internal/dev/testserver"
	"github.com/graphferry/graphferry/internal/dev/testserver/cassandratest"
	"github.com/graphferry/graphferry/sources"
	"github.com/graphferry/graphferry/sources/cassandra"
	"github.com/graphferry/graphferry/sources/sourcetest"
)

// relay passes connections on to a server, and hands over each as it comes.
func relay(t *testing.T, server string) (address *net.TCPAddr, clients chan net.Conn) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	testserver.Need(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	clients = make(chan net.Conn, 100)
	go func() {
		for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
			node, err := net.Dial("tcp", server)
			if err != nil {
				return
			}
			clients <- client
			for _, way := range [][2]net.Conn{{client, node}, {node, client}} {
				go func() {
					_, _ = io.Copy(way[0], way[1])
					_ = way[0].Close()
				}()
			}
		}
	}()
	return listener.Addr().(*net.TCPAddr), clients
}

func TestOnlyNamedHostsAreContactedAfterALostConnection(t *testing.T) {
	k := cassandratest.New(t)
	k.Run("CREATE TABLE t (n int PRIMARY KEY)", "INSERT INTO t (n) VALUES (1)", "INSERT INTO t (n) VALUES (2)")
	named, viaNamed := relay(t, k.Server.Address())
	peer, viaPeer := relay(t, k.Server.Address())
	const addPeer = `INSERT INTO system.peers_v2 (peer, peer_port, native_address, native_port, data_center, rack, host_id, tokens, release_version)
		VALUES ('127.0.0.1', ?, '127.0.0.1', ?, 'datacenter1', 'rack1', uuid(), {'1'}, '5.0.0')`
	testserver.Need(t, k.Query(addPeer, peer.Port, peer.Port).Exec())
	defer func() {
		testserver.Need(t, k.Query("DELETE FROM system.peers_v2 WHERE peer = '127.0.0.1' AND peer_port = ?", peer.Port).Exec())
	}()

	o := sources.Options{Table: "t", Documents: sources.Documents{PageSize: 1}}
	reader, err := cassandra.Open(t.Context(), strings.Replace(k.URL, k.Server.Address(), named.String(), 1), o)
	testserver.Need(t, err)
	defer reader.Close()
	control := <-viaNamed
	for len(viaNamed) > 0 {
		<-viaNamed
	}
	testserver.Need(t, control.Close())
	// The driver makes a new control connection, and then one for each node that it learns of.
	for range 3 {
		select {
		case <-viaNamed:
		case <-viaPeer:
			t.Fatal("a node that the URL does not name was contacted")
		case <-time.After(time.Minute):
			t.Fatal("the driver did not connect again")
		}
	}
	if rows := sourcetest.ReadAll(t, reader); len(rows) != 2 || len(viaPeer) > 0 {
		t.Errorf("got %d rows, and %d connections to the other node", len(rows), len(viaPeer))
	}
}
