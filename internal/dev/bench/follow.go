package main

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/graphferry/graphferry/internal/dev/testserver"
	"github.com/graphferry/graphferry/internal/dev/testserver/debeziumtest"
	"github.com/graphferry/graphferry/internal/dev/testserver/kafkatest"
)

// withFollowedShop is withShop with filled tables and an empty graph.
func (a *arena) withFollowedShop(scale float64, measure func(*shop) error) error {
	return a.withShop(func(s *shop) error {
		if err := s.fill(scale, false); err != nil {
			return err
		}
		if err := s.wipe(); err != nil {
			return err
		}
		return measure(s)
	})
}

// scaled shortens a time along with the workloads.
func (a *arena) scaled(duration time.Duration) time.Duration {
	return max(time.Duration(float64(duration)*min(a.scale, 1)), 3*time.Second)
}

// measureLag leaves out the first seconds of traffic, in which the servers compile their code.
func (s *shop) measureLag(job string, duration time.Duration) (t traffic, err error) {
	err = s.following(job, func(f *follower) error {
		if _, err := f.underTraffic(s.scaled(15 * time.Second)); err != nil {
			return err
		}
		t, err = f.underTraffic(s.scaled(duration))
		return err
	})
	return t, err
}

func followLag(a *arena) error {
	return a.withFollowedShop(a.scale, func(s *shop) error {
		t, err := s.measureLag("shop.yaml", time.Minute)
		if err != nil {
			return err
		}
		a.results.note("following 1,000 mixed changes a second in 550,000 rows, lag", "99% within 1 s", "%s", t)
		return nil
	})
}

// followDelete compares the lag of a lone delete in a small table and in a large one.
func followDelete(a *arena) error {
	var milliseconds [2]float64
	for i, scale := range []float64{0.01, a.scale} {
		err := a.withFollowedShop(scale, func(s *shop) error {
			return s.following("shop.yaml", func(f *follower) (err error) {
				milliseconds[i], err = f.timeDeletes()
				return err
			})
		})
		if err != nil {
			return err
		}
	}
	a.results.note("following one delete in 500,000 rows, lag", "1.5× at most", "%.2f× that in 5,000 rows (%.1f ms against %.1f ms)",
		milliseconds[1]/milliseconds[0], milliseconds[1], milliseconds[0])
	return nil
}

// timeDeletes returns the median in milliseconds. The first deletes only warm the server.
func (f *follower) timeDeletes() (float64, error) {
	const deletes, timed = 400, 150
	var milliseconds []float64
	for i := range deletes {
		var id int64
		if err := f.db.QueryRowContext(f.ctx, "SELECT min(id) FROM orders WHERE id > $1", i*f.orders/deletes).Scan(&id); err != nil {
			return 0, err
		}
		start := time.Now()
		if _, err := f.db.ExecContext(f.ctx, "DELETE FROM orders WHERE id = $1", id); err != nil {
			return 0, err
		}
		if err := f.awaitOrder(id, false, time.Millisecond); err != nil {
			return 0, err
		}
		milliseconds = append(milliseconds, time.Since(start).Seconds()*1000)
		if err := f.sleep(20 * time.Millisecond); err != nil {
			return 0, err
		}
	}
	return median(milliseconds[deletes-timed:]), nil
}

// followDebezium takes a tenth of the rows, since Debezium's first copy is slow and no part of the measurement.
func followDebezium(a *arena) error {
	var lags [2]traffic
	for i, measure := range []func(*shop) (traffic, error){
		func(s *shop) (traffic, error) { return s.measureLag("shop.yaml", 20*time.Second) },
		(*shop).measureLagThroughDebezium,
	} {
		err := a.withFollowedShop(max(a.scale/10, 0.01), func(s *shop) (err error) {
			lags[i], err = measure(s)
			return err
		})
		if err != nil {
			return err
		}
	}
	a.results.note("following PostgreSQL beside our Debezium and Kafka route, lag", "lower", "directly: %s. Through Debezium: %s", lags[0], lags[1])
	return nil
}

func (s *shop) measureLagThroughDebezium() (t traffic, err error) {
	broker, err := testserver.Start(s.ctx, kafkatest.Spec())
	if err != nil {
		return t, err
	}
	defer func() { err = errors.Join(err, broker.Stop()) }()
	worker, err := testserver.Start(s.ctx, debeziumtest.Spec(broker.Address()))
	if err != nil {
		return t, err
	}
	defer func() { err = errors.Join(err, worker.Stop()) }()
	connector, err := debeziumtest.Start(s.ctx, worker, s.url, nil)
	if err != nil {
		return t, err
	}
	job := fmt.Sprintf(shopJob, kafkatest.URL(broker))
	for _, table := range []string{"customers", "orders"} {
		job = strings.Replace(job, "table: "+table+", cursor: updated_at", "table: "+connector.Topic(table)+", format: debezium", 1)
	}
	if err := os.WriteFile(s.path("topics.yaml"), []byte(job), 0o600); err != nil {
		return t, err
	}
	return s.measureLag("topics.yaml", 20*time.Second)
}

// followMemory watches a process that has made no first copy, whose memory would hide a slow growth.
func followMemory(a *arena) error {
	const parts = 5
	return a.withFollowedShop(a.scale, func(s *shop) error {
		if err := s.following("shop.yaml", func(*follower) error { return nil }); err != nil {
			return err
		}
		var peaks []string
		var bytes []int64
		err := s.following("shop.yaml", func(f *follower) error {
			for range parts {
				peak, err := f.peakUnderTraffic(a.scaled(10 * time.Minute / parts))
				if err != nil {
					return err
				}
				peaks, bytes = append(peaks, megabytes(peak)), append(bytes, peak)
			}
			return nil
		})
		if err != nil {
			return err
		}
		a.results.note("ten minutes of following, memory", "flat", "at most %s, two minutes each; the last is %.2f× the highest before it",
			strings.Join(peaks, ", "), float64(bytes[parts-1])/float64(slices.Max(bytes[:parts-1])))
		return nil
	})
}

// peakUnderTraffic has Linux forget the process's earlier peak.
func (f *follower) peakUnderTraffic(duration time.Duration) (int64, error) {
	const resetPeak = "5"
	pid := f.command.Process.Pid
	if err := os.WriteFile(fmt.Sprintf("/proc/%d/clear_refs", pid), []byte(resetPeak), 0); err != nil {
		return 0, err
	}
	_, err := f.underTraffic(duration)
	return peakMemory(pid), err
}
