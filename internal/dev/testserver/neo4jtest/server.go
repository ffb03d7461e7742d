// Package neo4jtest runs real Neo4j servers and their tools.
package neo4jtest

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/graphferry/graphferry/bolt"
	"github.com/graphferry/graphferry/internal/dev/testserver"
)

// Options vary a server. The zero value is a small one with no password and no plugin.
type Options struct {
	// Release is the one that [Version] names, if empty.
	Release Release
	// Name tells shared servers with different options apart.
	Name     string
	Password string
	// Settings are lines for neo4j.conf. Each replaces the default with the same key.
	Settings []string
	// JavaFlags replace the defaults, which favour a quick start over speed.
	JavaFlags []string
	// Jars is a folder of further jars for the class path.
	Jars string
	// Prepare runs before the first start, when the server's folder has its configuration.
	Prepare func(s *testserver.Server) error
}

// Spec says how to run a Community server with these options.
func (o Options) Spec() testserver.Spec {
	return testserver.Spec{
		Name:    strings.TrimSuffix("neo4j-"+o.release().version+"-"+o.Name, "-"),
		Ports:   1,
		Command: o.command,
		Ready: func(ctx context.Context, s *testserver.Server) error {
			config := bolt.Config{URI: URI(s), Password: o.Password}
			if slices.Contains(o.Settings, "server.bolt.tls_level=REQUIRED") {
				config.URI = "bolt+ssc://" + s.Address()
			}
			db, err := bolt.Connect(ctx, config)
			if err != nil {
				return err
			}
			return db.Close()
		},
	}
}

// URI returns a server's Bolt address.
func URI(s *testserver.Server) string { return "bolt://" + s.Address() }

func (o Options) command(s *testserver.Server) (*exec.Cmd, error) {
	conf := filepath.Join(s.Dir, "conf")
	if _, err := os.Stat(conf); err != nil {
		if err := o.configure(s); err != nil {
			return nil, err
		}
	}
	return o.java(s.Dir, o.release().main, "--home-dir="+s.Dir, "--config-dir="+conf)
}

func (o Options) configure(s *testserver.Server) error {
	settings := o.release().settings(s.Address())
	if o.Password == "" {
		settings = append(settings, "dbms.security.auth_enabled=false")
	}
	for _, setting := range o.Settings {
		key, _, _ := strings.Cut(setting, "=")
		settings = slices.DeleteFunc(settings, func(old string) bool { return strings.HasPrefix(old, key+"=") })
		settings = append(settings, setting)
	}
	conf := filepath.Join(s.Dir, "conf")
	if err := os.Mkdir(conf, 0o755); err != nil {
		return err
	}
	if err := os.WriteFile(filepath.Join(conf, "neo4j.conf"), []byte(strings.Join(settings, "\n")), 0o644); err != nil {
		return err
	}
	if o.Password != "" {
		command, err := o.Admin(s.Dir, "dbms", "set-initial-password", o.Password)
		if err != nil {
			return err
		}
		if err := testserver.Run(command); err != nil {
			return err
		}
	}
	if o.Prepare == nil {
		return nil
	}
	return o.Prepare(s)
}

// Admin returns a neo4j-admin command for the server whose folder is home.
func (o Options) Admin(home string, args ...string) (*exec.Cmd, error) {
	return o.java(home, "org.neo4j.cli.AdminTool", args...)
}

// quickStart leaves out the optimising compiler, and the check of classes as they load, which is a quarter of a start.
var quickStart = []string{
	"-Xmx1500m", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-XX:+UnlockDiagnosticVMOptions", "-XX:-BytecodeVerificationRemote",
}

func (o Options) java(home, class string, args ...string) (*exec.Cmd, error) {
	r := o.release()
	java, err := testserver.Java(r.java)
	if err != nil {
		return nil, err
	}
	// With Hadoop on the class path, APOC can't open files.
	jars, err := testserver.Maven("neo4j-"+r.version, []string{"org.neo4j:neo4j:" + r.version}, "org.apache.hadoop:hadoop-common")
	if err != nil {
		return nil, err
	}
	classPath := filepath.Join(jars, "*")
	if o.Jars != "" {
		classPath += ":" + filepath.Join(o.Jars, "*")
	}
	flags := o.JavaFlags
	if flags == nil {
		flags = quickStart
	}
	command := exec.Command(java, slices.Concat(flags, []string{
		"--add-opens=java.base/java.nio=ALL-UNNAMED", "--add-opens=java.base/java.io=ALL-UNNAMED",
		"--add-opens=java.base/sun.nio.ch=ALL-UNNAMED", "--add-opens=java.base/java.lang=ALL-UNNAMED",
		"-Dfile.encoding=UTF-8", "-cp", classPath, class,
	}, args)...)
	command.Env = append(withoutNeo4jVariables(), "NEO4J_HOME="+home, "NEO4J_CONF="+filepath.Join(home, "conf"))
	return command, nil
}

// Shell returns a cypher-shell command for the server at uri.
func Shell(uri string, args ...string) (*exec.Cmd, error) {
	const version = "5.26.30"
	java, err := testserver.Java(17)
	if err != nil {
		return nil, err
	}
	jars, err := testserver.Maven("cypher-shell-"+version, []string{"org.neo4j:cypher-shell:" + version})
	if err != nil {
		return nil, err
	}
	command := exec.Command(java, append([]string{"-Dfile.encoding=UTF-8", "-cp", filepath.Join(jars, "*"), "org.neo4j.shell.Main", "-a", uri}, args...)...)
	command.Env = withoutNeo4jVariables()
	return command, nil
}

// Environment returns the variables for a graphferry process that must reach only the server at uri, whatever the
// user's own variables say, and keep its state in a folder.
func Environment(uri, stateDir string) []string {
	return append(withoutNeo4jVariables(), "NEO4J_URI="+uri, "XDG_STATE_HOME="+stateDir)
}

func withoutNeo4jVariables() []string {
	return slices.DeleteFunc(os.Environ(), func(entry string) bool { return strings.HasPrefix(entry, "NEO4J_") })
}
