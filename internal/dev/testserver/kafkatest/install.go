package kafkatest

import (
	"github.com/graphferry/graphferry/internal/dev/testserver"
)

// Version is the broker's.
const Version = "4.4.0"

// Jars returns the folder with the broker and all that it needs.
func Jars() (string, error) {
	return testserver.Maven("kafka-"+Version, []string{"org.apache.kafka:kafka_2.13:" + Version, "org.slf4j:slf4j-simple:1.7.36"})
}
