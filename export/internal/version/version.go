// Package version holds the version that graphferry writes into its graph files.
package version

import (
	"fmt"
	"strconv"
)

// Current is the version that is written. fixtures/formats has a file of each format in each version.
const Current = 1

// Check refuses a version that this program can't read.
func Check(written string) error {
	n, err := strconv.ParseUint(written, 10, 63)
	switch {
	case err != nil || n == 0:
		return fmt.Errorf("%.20q is no version of graphferry's format: the file is damaged", written)
	case n > Current:
		return fmt.Errorf("the file has version %d of graphferry's format, and this program reads up to %d: upgrade graphferry", n, Current)
	}
	return nil
}
