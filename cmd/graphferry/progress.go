package main

import (
	"io"
	"log/slog"
	"os"
	"sync"
	"time"

	"github.com/vbauerster/mpb/v8"
	"github.com/vbauerster/mpb/v8/decor"
	"golang.org/x/term"

	"github.com/graphferry/graphferry/pipeline"
)

const (
	barInterval = 200 * time.Millisecond
	// barDelay keeps the bar away from quick runs.
	barDelay = time.Second
	// usualWidth is that of text which goes to no terminal, and the most that is used of a wider one.
	usualWidth = 100
)

// lineInterval is the wait before the first line of progress. Tests that compare a run's whole output raise it.
var lineInterval = 5 * time.Second

func isTerminal(file *os.File) bool { return term.IsTerminal(int(file.Fd())) }

func terminalWidth(file *os.File) int {
	width, _, err := term.GetSize(int(file.Fd()))
	if err != nil || width == 0 {
		return usualWidth
	}
	return min(width, usualWidth)
}

// showProgress shows a bar on a terminal and an occasional line elsewhere, until hide is called.
func (a *app) showProgress(tally *pipeline.Tally) (hide func()) {
	g := &gauge{tally: tally, commits: !a.toFile}
	show := a.showLines
	if isTerminal(os.Stderr) && !a.log.format.json && os.Getenv("TERM") != "dumb" {
		show = a.showBar
	}
	a.server.display.replace(func(stop <-chan struct{}) { show(g, stop) })
	return func() { a.server.display.replace(nil) }
}

// display runs a function that shows progress, except while the user is asked something.
type display struct {
	mu    sync.Mutex
	show  func(stop <-chan struct{})
	stop  chan struct{}
	shown sync.WaitGroup
}

// replace ends what is shown, and begins show unless it is nil.
func (d *display) replace(show func(stop <-chan struct{})) {
	d.without(func() { d.show = show })
}

// without calls work while nothing is shown.
func (d *display) without(work func()) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.show != nil {
		close(d.stop)
		d.shown.Wait()
	}
	work()
	if d.show != nil {
		d.stop = make(chan struct{})
		d.shown.Go(func() { d.show(d.stop) })
	}
}

func (a *app) showLines(g *gauge, stop <-chan struct{}) {
	interval := lineInterval
	next := time.Now().Add(interval)
	for wait(time.Second, stop) {
		reading := g.read() // The rate needs more readings than are shown.
		if time.Now().Before(next) {
			continue
		}
		a.log.write(slog.LevelInfo, "", reading.String(), "progress", g.tally.Summary().Counts)
		interval = min(2*interval, time.Minute)
		next = next.Add(interval)
	}
}

func (a *app) showBar(g *gauge, stop <-chan struct{}) {
	for task := ""; task == ""; task, _, _ = g.tally.Task() {
		if !wait(barDelay, stop) {
			return
		}
	}
	bars := mpb.New(mpb.WithOutput(os.Stderr), mpb.WithRefreshRate(barInterval))
	line := mpb.BarFillerFunc(func(out io.Writer, room decor.Statistics) error {
		reading := g.read()
		reading.task = a.log.secrets.hide(reading.task)
		_, err := io.WriteString(out, reading.fit(room.AvailableWidth-1))
		return err
	})
	defer bars.Wait()
	bar, err := bars.Add(0, line, mpb.BarFillerTrim())
	if err != nil {
		return // The run does not need its display.
	}
	restore := a.log.redirect(bars)
	<-stop
	restore()
	bar.Abort(true)
}

// wait reports whether the time passed before stop was closed.
func wait(span time.Duration, stop <-chan struct{}) bool {
	select {
	case <-time.After(span):
		return true
	case <-stop:
		return false
	}
}
