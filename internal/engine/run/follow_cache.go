package run

import (
	"crypto/rand"
	"fmt"
	"os"

	"github.com/graphferry/graphferry/internal/engine/mirror"
	"github.com/graphferry/graphferry/pipeline/job"
)

// followedCache is the cache of a run that follows, which can't do without one.
type followedCache struct {
	job *job.Job
	dir *folder
	// isTemporary says that there is no state folder, so that the next run will copy again.
	isTemporary bool
	// cache is nil until a copy has been made or taken up, and for a job that needs none.
	cache *mirror.Cache
}

func newFollowedCache(r *runner) (*followedCache, error) {
	c := &followedCache{job: r.spec, dir: newFolder(r)}
	if c.dir.make() {
		return c, nil
	}
	var err error
	c.dir.dir, err = os.MkdirTemp("", "graphferry-follow-")
	c.isTemporary = true
	return c, err
}

// nextFolder returns the folder with a new generation.
func (c *followedCache) nextFolder() *folder {
	return &folder{dir: c.dir.dir, next: rand.Text(), tally: c.dir.tally}
}

// takeUp opens a version that has just been stored or was committed.
func (c *followedCache) takeUp(version mirror.Version) (err error) {
	c.closeCache()
	c.cache, err = mirror.OpenCache(c.dir.path, version)
	return err
}

// advance moves on to a version that has been committed.
func (c *followedCache) advance(stored *mirror.Stored) error {
	if err := c.cache.Advance(stored); err != nil {
		return err
	}
	if stored.Window == "" {
		c.dir.keepOnly(c.cache.Generations()...)
	}
	return nil
}

func (c *followedCache) earlier(source string) func(key []any) (map[string]any, error) {
	if c.cache == nil {
		return nil
	}
	return c.cache.Earlier(c.job, source)
}

func (c *followedCache) closeCache() {
	c.cache.Close()
	c.cache = nil
}

func (c *followedCache) close() {
	c.closeCache()
	if c.isTemporary {
		_ = os.RemoveAll(c.dir.dir) // It only takes room.
	}
}

func cannotStore(cause error) error {
	return fmt.Errorf("following needs room for the job's rows in the state folder (choose one with --state): %w", cause)
}
