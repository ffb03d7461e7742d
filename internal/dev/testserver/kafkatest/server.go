// Package kafkatest runs a real Kafka, as one process that is both broker and controller.
package kafkatest

import (
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/graphferry/graphferry/internal/dev/testserver"
)

// The login that the SASL listeners take, with PLAIN and with both kinds of SCRAM.
const (
	User     = "tester"
	Password = "s3cret"
)

// Listener is one of the broker's ports.
type Listener int

// The broker's listeners.
const (
	Plain Listener = iota
	SASL
	SASLOverTLS
	// MutualTLS wants the certificate of [ClientFiles].
	MutualTLS
	controller
	listeners
)

// Address returns the host and port of a listener.
func (l Listener) Address(s *testserver.Server) string {
	return net.JoinHostPort("127.0.0.1", strconv.Itoa(s.Ports[l]))
}

// URL returns the location of a broker's plain listener.
func URL(s *testserver.Server) string { return "kafka://" + s.Address() }

// Spec says how to run the broker.
func Spec() testserver.Spec {
	return testserver.Spec{Name: "kafka", Ports: int(listeners), Command: command, Ready: ready}
}

// With no metric reporter, the broker neither publishes its own metrics nor asks clients for theirs.
const settings = `process.roles=broker,controller
node.id=1
log.dirs=%[1]s/data
listeners=PLAIN://%[2]s,SASL://%[3]s,SASLTLS://%[4]s,MUTUAL://%[5]s,CONTROLLER://%[6]s
listener.security.protocol.map=PLAIN:PLAINTEXT,SASL:SASL_PLAINTEXT,SASLTLS:SASL_SSL,MUTUAL:SSL,CONTROLLER:PLAINTEXT
inter.broker.listener.name=PLAIN
controller.listener.names=CONTROLLER
controller.quorum.voters=1@%[6]s
metric.reporters=
sasl.enabled.mechanisms=PLAIN,SCRAM-SHA-256,SCRAM-SHA-512
ssl.keystore.type=PEM
ssl.keystore.location=%[1]s/broker.pem
ssl.truststore.type=PEM
ssl.truststore.location=%[1]s/certificate.pem
listener.name.mutual.ssl.client.auth=required
offsets.topic.replication.factor=1
offsets.topic.num.partitions=1
transaction.state.log.replication.factor=1
transaction.state.log.min.isr=1
transaction.state.log.num.partitions=1
share.coordinator.state.topic.replication.factor=1
share.coordinator.state.topic.min.isr=1
group.initial.rebalance.delay.ms=0
group.min.session.timeout.ms=1000
log.cleaner.dedupe.buffer.size=4194304
log.index.size.max.bytes=1048576
num.network.threads=1
num.io.threads=4
background.threads=2
`

// logins has the settings of one SASL listener.
const logins = `listener.name.%[1]s.plain.sasl.jaas.config=org.apache.kafka.common.security.plain.PlainLoginModule required user_%[2]s="%[3]s";
listener.name.%[1]s.scram-sha-256.sasl.jaas.config=org.apache.kafka.common.security.scram.ScramLoginModule required;
listener.name.%[1]s.scram-sha-512.sasl.jaas.config=org.apache.kafka.common.security.scram.ScramLoginModule required;
`

func command(s *testserver.Server) (*exec.Cmd, error) {
	java, err := testserver.Java(17)
	if err != nil {
		return nil, err
	}
	jars, err := Jars()
	if err != nil {
		return nil, err
	}
	run := func(arguments ...string) *exec.Cmd {
		options := []string{
			"-Xmx512m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1", "-XX:-UsePerfData", "-Djava.io.tmpdir=" + s.Dir,
			"-Dorg.slf4j.simpleLogger.defaultLogLevel=warn", "-cp", filepath.Join(jars, "*"),
		}
		command := exec.Command(java, append(options, arguments...)...)
		command.Dir = s.Dir
		return command
	}
	file := filepath.Join(s.Dir, "server.properties")
	broker := run("kafka.Kafka", file)
	if _, err := os.Stat(file); err == nil {
		return broker, nil
	}
	if err := configure(s, file); err != nil {
		return nil, err
	}
	login := fmt.Sprintf("=[name=%s,password=%s]", User, Password)
	format := run("kafka.tools.StorageTool", "format", "-t", "Z3JhcGhmZXJyeS10ZXN0cw", "-c", file,
		"--add-scram", "SCRAM-SHA-256"+login, "--add-scram", "SCRAM-SHA-512"+login)
	return broker, testserver.Run(format)
}

func configure(s *testserver.Server, file string) error {
	if err := writeCertificate(s); err != nil {
		return err
	}
	text := fmt.Sprintf(settings, s.Dir, Plain.Address(s), SASL.Address(s), SASLOverTLS.Address(s), MutualTLS.Address(s), controller.Address(s))
	text += fmt.Sprintf(logins, "sasl", User, Password)
	text += fmt.Sprintf(logins, "sasltls", User, Password)
	return os.WriteFile(file, []byte(text), 0o644)
}

// ready waits for the group coordinator too, whose first use takes a while.
func ready(ctx context.Context, s *testserver.Server) error {
	ctx, cancel := context.WithTimeout(ctx, 5*time.Second)
	defer cancel()
	client, err := connect(s)
	if err != nil {
		return err
	}
	defer client.Close()
	request := kmsg.NewPtrDescribeGroupsRequest()
	request.Groups = []string{"ready"}
	response, err := request.RequestWith(ctx, client)
	if err != nil {
		return err
	}
	code := response.Groups[0].ErrorCode
	if code == kerr.GroupIDNotFound.Code {
		return nil
	}
	return kerr.ErrorForCode(code)
}

func connect(s *testserver.Server, options ...kgo.Opt) (*kgo.Client, error) {
	common := []kgo.Opt{kgo.SeedBrokers(s.Address()), kgo.DisableClientMetrics(), kgo.MetadataMinAge(50 * time.Millisecond)}
	return kgo.NewClient(append(common, options...)...)
}
