package sources

import "time"

// Text holds the options for reading text.
type Text struct {
	Delimiter     string   `yaml:"delimiter" help:"what separates the cells of a CSV row, or none; detected by default"`
	Quote         string   `yaml:"quote" help:"the character around a CSV cell, or none; a double quote by default"`
	Escape        string   `yaml:"escape" help:"a character, such as a backslash, that makes a quote or delimiter plain text"`
	Encoding      string   `yaml:"encoding" help:"the character encoding; detected by default"`
	NoHeader      bool     `yaml:"no_header" help:"the first row is data"`
	HeaderLine    int64    `yaml:"header_line" help:"the line or sheet row that holds the header; detected by default"`
	Columns       []string `yaml:"columns" help:"names for the columns of a table with no header, such as from,to,weight"`
	Comment       string   `yaml:"comment" help:"pass over the CSV lines that start with this, such as #"`
	Ragged        bool     `yaml:"ragged" help:"fill short CSV rows with nulls, and keep extra cells as column_N"`
	Null          []string `yaml:"null" help:"a text that means null; may be repeated"`
	DateFormat    string   `yaml:"date_format" help:"how dates are written, such as DD/MM/YYYY"`
	Timezone      string   `yaml:"timezone" help:"the zone of a datetime that names none, such as Europe/Vienna; UTC by default"`
	Decimal       string   `yaml:"decimal" help:"the decimal mark: a point or a comma"`
	ListSeparator string   `yaml:"list_separator" help:"what separates the items of a text with a list type; a semicolon by default"`
	TrimItems     bool     `yaml:"trim_items" help:"drop the spaces around a list's items, and the items that are empty"`
	PlainJSON     bool     `yaml:"plain_json" help:"leave MongoDB's Extended JSON, such as $oid and $date, as the objects that it is written as"`
	Simple        bool     `yaml:"simple" help:"put XML children under _<child name> instead of _children"`
	Entities      bool     `yaml:"entities" help:"accept HTML's named entities, such as &Ouml;, in XML"`
}

// HTTP holds the options for reading from a URL.
type HTTP struct {
	Header []string `yaml:"header" help:"an HTTP header, as 'Name: value'; may be repeated"`
	Method string   `yaml:"method" help:"the HTTP method; GET by default, or POST with a body"`
	Body   string   `yaml:"body" help:"the body of the HTTP request"`
	// CACert also serves the databases that speak TLS.
	CACert      string        `yaml:"ca_cert" help:"a PEM file with the certificate of a private CA to trust"`
	HTTPTimeout time.Duration `yaml:"http_timeout" help:"how long an HTTP server may stay silent (default 1m)"`
	HTTPRetries int           `yaml:"http_retries" help:"how often to repeat a failed HTTP request; -1 for never (default 8)"`
	PageNext    string        `yaml:"page_next" help:"the path, in a JSON page, of the next page's URL"`
	PageCursor  string        `yaml:"page_cursor" help:"the path, in a JSON page, of the next page's cursor"`
	PageParam   string        `yaml:"page_param" help:"the query parameter, or field of a JSON body, that takes the cursor (default cursor)"`
	PageOffset  string        `yaml:"page_offset" help:"the query parameter, or field of a JSON body, that takes the number of records read so far"`
	PageNumber  string        `yaml:"page_number" help:"the query parameter, or field of a JSON body, that takes the page's number, from 1"`
	MaxPages    int           `yaml:"max_pages" help:"stop after this many pages"`

	OAuthTokenURL  string   `yaml:"oauth_token_url" help:"the URL that gives OAuth2 tokens for client credentials"`
	OAuthClientID  string   `yaml:"oauth_client_id" help:"the OAuth2 client's id"`
	OAuthSecretEnv string   `yaml:"oauth_secret_env" help:"the environment variable that holds the OAuth2 client's secret (default OAUTH_CLIENT_SECRET)"`
	OAuthParam     []string `yaml:"oauth_param" help:"a field of the request for a token, such as scope=read or audience=…; may be repeated"`
}

// Limits bound what an input may make a reader hold. Zero means the default.
type Limits struct {
	MaxDepth      int   `yaml:"max_depth" help:"the deepest nesting allowed (default 1000)"`
	MaxRecordSize int64 `yaml:"max_record_size" unit:"bytes" help:"the largest record allowed (default 256MB)"`
	MaxColumns    int   `yaml:"max_columns" help:"the most columns allowed (default 100000)"`
	MaxExpansion  int64 `yaml:"max_expansion" help:"how many times its own size a compressed input may unpack to, past the first 64MB (default 1000)"`
}
