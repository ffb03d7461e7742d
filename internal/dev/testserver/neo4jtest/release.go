package neo4jtest

import "os"

// Release names a release of Neo4j.
type Release string

// The releases that tests run.
const (
	// Oldest is the oldest that graphferry reads. It takes no password here.
	Oldest   Release = "4.4.44"
	LongTerm Release = "5.26.30"
	// Latest has Cypher 25 as its default language.
	Latest Release = "2026.08.1"
)

// Version returns the version of the servers and tools that tests get unless they name a release: the long-term
// one, or the latest under GRAPHFERRY_TEST_NEO4J=latest.
func Version() string {
	if os.Getenv("GRAPHFERRY_TEST_NEO4J") == "latest" {
		return string(Latest)
	}
	return string(LongTerm)
}

// launcher says how a release is started.
type launcher struct {
	version string
	java    int
	main    string
	// settings returns the lines of neo4j.conf for a server that opens one port, and calls nobody.
	settings func(address string) []string
}

func (o Options) release() launcher {
	version := string(o.Release)
	if version == "" {
		version = Version()
	}
	switch Release(version) {
	case Oldest:
		return launcher{version, 17, "org.neo4j.server.CommunityEntryPoint", oldestSettings}
	case Latest:
		return launcher{version, 21, "org.neo4j.server.Neo4jCommunity", latestSettings}
	}
	return launcher{version, 17, "org.neo4j.server.CommunityEntryPoint", longTermSettings}
}

func oldestSettings(address string) []string {
	return []string{
		"dbms.default_listen_address=127.0.0.1",
		"dbms.connector.bolt.enabled=true",
		"dbms.connector.bolt.listen_address=" + address,
		"dbms.connector.bolt.advertised_address=" + address,
		"dbms.connector.http.enabled=false",
		"dbms.connector.https.enabled=false",
		"dbms.memory.pagecache.size=64m",
		"dbms.tx_log.preallocate=false",
		"clients.allow_telemetry=false",
	}
}

func longTermSettings(address string) []string {
	return []string{
		"server.bolt.listen_address=" + address,
		"server.bolt.advertised_address=" + address,
		"server.http.enabled=false",
		"server.memory.pagecache.size=256m",
		"db.tx_log.preallocate=false",
		"dbms.usage_report.enabled=false",
	}
}

func latestSettings(address string) []string {
	return append(longTermSettings(address),
		"db.query.default_language=CYPHER_25",
		// Unless told not to, this release announces itself to the local network.
		"server.fleet_discovery.enabled=false",
		"dbms.fleet_manager.enabled=false",
	)
}
