package location

import (
	"cmp"
	"net/http"
	"regexp"
	"strconv"
	"time"
)

var (
	// These find the parts of the header RateLimit, in the spellings of the IETF's drafts.
	remainingPart = regexp.MustCompile(`\b(?:r|remaining)=(\d+)`)
	resetPart     = regexp.MustCompile(`\b(?:t|reset)=(\d+)`)
)

// quotaHeader returns the header of a rate limit with that ending, such as Reset, or that part of the header RateLimit.
func quotaHeader(header http.Header, ending string, part *regexp.Regexp) string {
	value := cmp.Or(header.Get("RateLimit-"+ending), header.Get("X-RateLimit-"+ending), header.Get("X-Rate-Limit-"+ending))
	found := part.FindStringSubmatch(header.Get("RateLimit"))
	if value == "" && found != nil {
		return found[1]
	}
	return value
}

// pauseAsked returns how long a response asks the client to wait before its next request, or 0.
func pauseAsked(response *http.Response) time.Duration {
	header := response.Header
	now, err := http.ParseTime(header.Get("Date")) // The server's clock, which its moments refer to.
	if err != nil {
		now = time.Now()
	}
	wait := waitUntil(header.Get("Retry-After"), now)
	if wait > 0 && response.StatusCode >= http.StatusBadRequest {
		return wait
	}
	remaining, err := strconv.ParseFloat(quotaHeader(header, "Remaining", remainingPart), 64)
	spent := err == nil && remaining < 1
	if !spent && response.StatusCode != http.StatusTooManyRequests {
		return 0
	}
	return waitUntil(cmp.Or(header.Get("X-RateLimit-Reset-After"), quotaHeader(header, "Reset", resetPart)), now)
}

// waitUntil reads a date, or a number: of seconds to wait, or if it is large enough of seconds or milliseconds since 1970.
func waitUntil(value string, now time.Time) time.Duration {
	const year2001, longest = 1e9, 1e8
	seconds, err := strconv.ParseFloat(value, 64)
	if err == nil && seconds > 0 {
		if seconds > 1000*year2001 {
			seconds /= 1000
		}
		if seconds > year2001 {
			seconds -= float64(now.Unix())
		}
		return time.Duration(max(min(seconds, longest), 0) * float64(time.Second))
	}
	when, err := http.ParseTime(value)
	if err != nil {
		when, err = time.Parse(time.RFC3339, value)
	}
	if err != nil {
		return 0
	}
	return max(when.Sub(now), 0)
}

// blindPause is the wait after a number of 429s in a row that name none. Most quotas are by the minute.
func blindPause(refusals int) time.Duration { return min(time.Second<<min(refusals-1, 6), time.Minute) }
