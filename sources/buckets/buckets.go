// Package buckets lets every reader and writer of files take s3://, gs:// and az:// locations. It links the clouds'
// clients, and is imported for that effect alone:
//
//	import _ "github.com/graphferry/graphferry/sources/buckets"
//
// The packages graphferry, sources/all and sinks/all have it already.
package buckets

import _ "github.com/graphferry/graphferry/internal/files/filestore/clouds" // It registers the clients.
