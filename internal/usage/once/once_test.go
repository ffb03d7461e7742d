package once

import (
	"strconv"
	"testing"
)

func TestEachWarningComesOnceAndTooManyAreSaidToBeMore(t *testing.T) {
	var w Warnings
	fresh, overflows := 0, 0
	for i := range 1000 {
		if w.IsNew(strconv.Itoa(i/2), "is text", func(string) { overflows++ }) {
			fresh++
		}
		if i == 9 && fresh != 5 {
			t.Errorf("five warnings, each twice, are new %d times", fresh)
		}
	}
	if fresh != most || overflows != 1 {
		t.Errorf("got %d warnings, and %d times that there are more", fresh, overflows)
	}
}
