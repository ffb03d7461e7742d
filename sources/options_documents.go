package sources

// Documents holds the options of document stores and queues.
type Documents struct {
	Projection         string `yaml:"projection" help:"a MongoDB projection, in Extended JSON"`
	Sort               string `yaml:"sort" help:"a MongoDB sort order, in Extended JSON"`
	PageSize           int    `yaml:"page_size" help:"rows fetched at once from MongoDB, Elasticsearch or Cassandra"`
	Prefetch           int    `yaml:"prefetch" help:"messages taken from a queue and not yet acknowledged, at most (default 20000)"`
	DeadLetterExchange string `yaml:"dead_letter_exchange" help:"the exchange for bad messages, where a policy sets it and the queue's arguments don't"`
	Metadata           string `yaml:"metadata" help:"a field to add with a Kafka message's key, headers, partition, offset and timestamp; tombstones then give rows too"`
}
