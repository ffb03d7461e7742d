// Package metrics serves the account of a process's runs to Prometheus.
package metrics

import (
	"net"
	"net/http"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/graphferry/graphferry/pipeline"
)

// Server serves /metrics. A nil *Server ignores all.
type Server struct {
	http    *http.Server
	address string

	mu             sync.Mutex
	finished       pipeline.Counts
	current        *pipeline.Tally
	runs, failures int64
	lastSuccess    time.Time
	lastSeconds    float64
	// inSync is when the last successful run began, or else the process.
	inSync time.Time
}

// Serve listens on an address such as 127.0.0.1:9090.
func Serve(address string) (*Server, error) {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, err
	}
	s := &Server{address: listener.Addr().String(), inSync: time.Now()}
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", promhttp.HandlerFor(s.registry(), promhttp.HandlerOpts{}))
	s.http = &http.Server{Handler: mux, ReadHeaderTimeout: 10 * time.Second}
	go func() { _ = s.http.Serve(listener) }() // It ends with Close.
	return s, nil
}

// Address returns the address that the server listens on.
func (s *Server) Address() string { return s.address }

func (s *Server) registry() *prometheus.Registry {
	registry := prometheus.NewRegistry()
	locked := func(read func() float64) func() float64 {
		return func() float64 {
			s.mu.Lock()
			defer s.mu.Unlock()
			return read()
		}
	}
	counter := func(name, help string, read func(pipeline.Counts) int64) {
		registry.MustRegister(prometheus.NewCounterFunc(prometheus.CounterOpts{Name: "graphferry_" + name, Help: help}, locked(func() float64 {
			counts := s.current.Summary().Counts
			counts.Add(s.finished)
			return float64(read(counts))
		})))
	}
	gauge := func(name, help string, read func() float64) {
		registry.MustRegister(prometheus.NewGaugeFunc(prometheus.GaugeOpts{Name: "graphferry_" + name, Help: help}, locked(read)))
	}
	counter("rows_total", "Rows read.", func(c pipeline.Counts) int64 { return c.Rows })
	counter("committed_total", "Rows or elements committed.", func(c pipeline.Counts) int64 { return c.Committed })
	counter("rejected_total", "Rows rejected.", func(c pipeline.Counts) int64 { return c.Rejected })
	counter("retries_total", "Batches tried again.", func(c pipeline.Counts) int64 { return c.Retries })
	counter("runs_total", "Runs that have ended.", func(pipeline.Counts) int64 { return s.runs })
	counter("failures_total", "Runs that have failed.", func(pipeline.Counts) int64 { return s.failures })
	gauge("last_run_seconds", "How long the last run took.", func() float64 { return s.lastSeconds })
	gauge("last_success_timestamp_seconds", "When a run last succeeded, or 0.", func() float64 {
		return float64(max(s.success().Unix(), 0))
	})
	gauge("lag_seconds", "How far the graph may be behind its sources.", func() float64 {
		return min(time.Since(s.inSync), time.Since(s.current.CaughtUp())).Seconds()
	})
	gauge("retained_log_bytes", "How much of their logs the followed sources keep for this run.", func() float64 {
		return float64(s.current.Retained())
	})
	return registry
}

// success counts a run that follows its source as succeeding whenever it has caught up.
func (s *Server) success() time.Time {
	caughtUp := s.current.CaughtUp()
	if caughtUp.After(s.lastSuccess) {
		return caughtUp
	}
	return s.lastSuccess
}

// Observe runs work, and counts what its tally does.
func (s *Server) Observe(tally *pipeline.Tally, work func() error) error {
	if s == nil {
		return work()
	}
	start := time.Now()
	s.mu.Lock()
	s.current = tally
	s.mu.Unlock()

	err := work()

	s.mu.Lock()
	defer s.mu.Unlock()
	s.finished.Add(tally.Summary().Counts)
	s.current, s.lastSeconds = nil, time.Since(start).Seconds()
	s.runs++
	if err != nil {
		s.failures++
	} else {
		s.lastSuccess, s.inSync = time.Now(), start
	}
	return err
}

// Close stops serving.
func (s *Server) Close() error { return s.http.Close() }
