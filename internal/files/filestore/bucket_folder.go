package filestore

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/graphferry/graphferry/graph"
)

// UnfinishedMark is the name of an object that is in a folder for as long as an export to it is not complete.
const UnfinishedMark = "_graphferry_unfinished"

// ErrLeftUnfinished is in the error of an export that has left its folder with the [UnfinishedMark].
var ErrLeftUnfinished = errors.New("left marked as not complete")

// UnfinishedError is the error for reading a folder that has the [UnfinishedMark].
func UnfinishedError(folder string) error {
	return fmt.Errorf("%s is an export that is not complete: it is still being written, or its writer failed; export it again with --overwrite", folder)
}

// bucketFolder is filled in a temporary folder, and uploaded on Commit. A bucket can't rename a folder, so marks tell
// readers whether it is complete.
type bucketFolder struct {
	ctx      context.Context
	bucket   *bucket
	location string
	options  FolderOptions
	dir      string
}

// folderWorkers is how many of a folder's objects are written or removed at once.
const folderWorkers = 4

func createBucketFolder(ctx context.Context, location string, o FolderOptions) (Folder, error) {
	b, _, err := connect(ctx, location)
	if err != nil {
		return nil, err
	}
	f := &bucketFolder{ctx: ctx, bucket: b, location: location, options: o}
	if _, err := f.replaceable(); err != nil {
		return nil, err
	}
	f.dir, err = os.MkdirTemp("", "graphferry-export-")
	if err != nil {
		return nil, fmt.Errorf("%s needs a temporary folder (TMPDIR chooses where): %w", location, err)
	}
	return f, nil
}

// replaceable returns the names of the objects that are there now, if they may be replaced.
func (f *bucketFolder) replaceable() ([]string, error) {
	existing, err := Stat(f.ctx, f.location)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, nil
	case err != nil:
		return nil, err
	case !existing.IsFolder:
		return nil, notFolderError(f.location)
	}
	names, err := namesIn(f.ctx, f.location)
	unfinished := slices.Contains(names, UnfinishedMark)
	switch {
	case err != nil || len(names) == 0:
		return nil, err
	case unfinished && !f.options.Overwrite:
		return nil, graph.Usagef("%s holds an export that is being written, or has failed: choose another name, or replace it with --overwrite", f.location)
	case !unfinished && !f.options.IsExport(f.location):
		return nil, notExportError(f.location)
	case !f.options.Overwrite:
		return nil, existsError(f.location)
	}
	return names, nil
}

func namesIn(ctx context.Context, folder string) (names []string, err error) {
	objects, err := At(folder).List(ctx, Inside(folder), true)
	for _, object := range objects {
		names = append(names, strings.TrimPrefix(object.Location, Inside(folder)))
	}
	return names, err
}

func (f *bucketFolder) Dir() string { return f.dir }

func (f *bucketFolder) Commit() error {
	names, err := namesIn(f.ctx, f.dir)
	if err != nil {
		return err
	}
	earlier, err := f.replaceable()
	if errors.As(err, new(*graph.UsageError)) {
		return appearedError(f.location)
	}
	if err != nil {
		return err
	}
	// Of two exports to one new folder, only one gets to write this mark.
	note := strings.NewReader("This export of graphferry's is not complete.\n")
	if err := f.write(f.ctx, UnfinishedMark, note, slices.Contains(earlier, UnfinishedMark)); err != nil {
		return err
	}
	if len(earlier) > 0 {
		err = f.overwrite(earlier, names)
	} else {
		err = f.create(names)
	}
	if err != nil {
		return err
	}
	if err := f.remove(f.ctx, UnfinishedMark); err != nil {
		return f.leftUnfinished(err, "the new export in it is whole, and can be read once the object "+UnfinishedMark+" is removed")
	}
	return nil
}

// create fills a new folder.
func (f *bucketFolder) create(names []string) error {
	err := f.fill(nil, names)
	if err != nil && f.takeBack(names) != nil {
		return f.leftUnfinished(err, "export it again with --overwrite")
	}
	return err
}

// overwrite replaces an earlier export. A bucket can't swap two folders, so a failure says what has become of that one.
func (f *bucketFolder) overwrite(earlier, names []string) error {
	// A removal that was interrupted could still land after the folder was found intact.
	err := forEach(context.WithoutCancel(f.ctx), filter(earlier, f.isMark), f.remove)
	if err != nil && f.isIntact(earlier) {
		if f.takeBack(nil) != nil {
			return f.leftUnfinished(err, "the earlier export in it is whole, and can be read again once the object "+UnfinishedMark+" is removed")
		}
		return err
	}
	if err == nil {
		err = f.fill(earlier, names)
	}
	if err != nil {
		return f.leftUnfinished(err, "the earlier export in it is lost, since a bucket can't swap two folders; export it again with --overwrite")
	}
	return nil
}

// isIntact reports whether the folder was a complete export, and still has all its objects.
func (f *bucketFolder) isIntact(earlier []string) bool {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(f.ctx), cleanUpTime)
	defer cancel()
	now, err := namesIn(ctx, f.location)
	isGone := func(name string) bool { return !slices.Contains(now, name) }
	return err == nil && !slices.Contains(earlier, UnfinishedMark) && !slices.ContainsFunc(earlier, isGone)
}

func (f *bucketFolder) leftUnfinished(cause error, consequence string) error {
	return fmt.Errorf("%w\n%s is %w: %s", cause, f.location, ErrLeftUnfinished, consequence)
}

func (f *bucketFolder) isMark(name string) bool { return slices.Contains(f.options.Marks, name) }

// fill writes the files, removes the earlier ones that are left, and then writes the marks. The earlier marks are gone
// by now, so that a mark never lies beside other files than its own.
func (f *bucketFolder) fill(earlier, names []string) error {
	stale := filter(earlier, func(name string) bool { return name != UnfinishedMark && !slices.Contains(names, name) })
	files := filter(names, func(name string) bool { return !f.isMark(name) })
	newMarks := filter(f.options.Marks, func(name string) bool { return slices.Contains(names, name) })

	if err := forEach(f.ctx, files, f.send); err != nil {
		return err
	}
	if err := forEach(f.ctx, stale, f.remove); err != nil {
		return err
	}
	for _, mark := range newMarks {
		if err := f.send(f.ctx, mark); err != nil {
			return err
		}
	}
	return nil
}

// takeBack removes what a failed export to a new folder has written.
func (f *bucketFolder) takeBack(names []string) error {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(f.ctx), cleanUpTime)
	defer cancel()
	if err := forEach(ctx, names, f.remove); err != nil {
		return err
	}
	return f.remove(ctx, UnfinishedMark)
}

func filter(names []string, keep func(string) bool) []string {
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool { return !keep(name) })
}

// forEach begins no more work after a failure, but lets what is under way end, so that nothing lands after a clean-up.
func forEach(ctx context.Context, names []string, work func(context.Context, string) error) error {
	group, failed := errgroup.WithContext(context.WithoutCancel(ctx))
	group.SetLimit(folderWorkers)
	for _, name := range names {
		group.Go(func() error {
			if failed.Err() != nil {
				return nil
			}
			return work(ctx, name)
		})
	}
	return group.Wait()
}

func (f *bucketFolder) remove(ctx context.Context, name string) error {
	return buckets{}.Remove(ctx, Join(f.location, name))
}

func (f *bucketFolder) send(ctx context.Context, name string) error {
	content, err := Open(ctx, Join(f.dir, name))
	if err != nil {
		return err
	}
	defer content.Close()
	return f.write(ctx, name, content, true)
}

func (f *bucketFolder) write(ctx context.Context, name string, content io.Reader, overwrite bool) error {
	object := f.bucket.upload(ctx, strings.TrimPrefix(Join(f.location, name), f.bucket.root), overwrite)
	_, err := io.Copy(object, content)
	if err == nil {
		err = object.Commit()
	}
	return errors.Join(err, object.Close())
}

func (f *bucketFolder) Close() error { return os.RemoveAll(f.dir) }
