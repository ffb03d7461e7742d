package location

import (
	"cmp"
	"fmt"
	"net/http"
)

// account sums up the pages of a URL, to tell whether they were all.
type account struct {
	// items counts the records of all pages so far.
	items int64
	// total is the last count of all records that a page gave, or -1. sure is as for [page.total].
	total int64
	sure  bool
	last  *page
}

// review takes in the page that was just read. It fails if the page is an error in disguise.
func (p *pages) review(current *page) error {
	words, sure := current.fault()
	if sure || words != "" && p.count > 1 && !current.listed {
		return fmt.Errorf("the server answered %d with an error%s", current.status, p.client.excerpt(words))
	}
	if words != "" {
		p.warnPartial("the server reports an error" + p.client.excerpt(words))
	}
	sign := current.cut()
	if sign != "" {
		p.warnPartial(sign)
	}
	a := &p.account
	total, sure := current.total()
	counts := total > 0 || total == 0 && a.total < 0 // Some count nothing on a page past the end.
	if counts && p.counter != nil && sure && a.sure && total < a.total {
		p.warnPartial(fmt.Sprintf("the server's count fell from %d to %d between two pages, so records may have moved past the reader", a.total, total))
	}
	if counts {
		a.total, a.sure = total, sure
	}
	a.items, a.last = a.items+current.items, current
	return nil
}

// conclude is called after the last page, and warns if that shows signs of more.
func (p *pages) conclude() {
	a, o := p.account, p.visit.options
	cure := anyPagingFlag
	if p.field != nil || p.counter != nil || p.count > 1 {
		cure = "check the paging flags, and whether the server limits how far it pages"
	}
	more := a.last.more()
	switch {
	case more != "" && (a.last.items > 0 || p.count == 1):
		p.warnPartial(more)
	case a.total > a.items:
		p.warnPartial(fmt.Sprintf("the server counts %d records and gave %d; %s", a.total, a.items, cure))
	case a.last.partOfFile() && p.counter == nil:
		p.warnPartial("the server answered 206 Partial Content; " + cure)
	case p.field != nil && p.count > 1 && a.last.status == http.StatusOK && isBlank(p.content):
		p.warnPartial(fmt.Sprintf("page %d, to which %s led, is empty", p.count, cmp.Or(o.PageNext, o.PageCursor)))
	}
}

// warnPartial gives only the first reason.
func (p *pages) warnPartial(cause string) {
	if p.visit.partial == "" {
		p.visit.partial = p.firstName + " may be incomplete: " + cause
		p.visit.options.Warnf("%s", p.visit.partial)
	}
}
