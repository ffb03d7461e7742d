package filestore

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"syscall"

	"github.com/graphferry/graphferry/graph"
)

func notFileError(path string) error {
	return graph.Usagef("%s is a folder, and this format is one file: give a file's name", path)
}

func notFolderError(path string) error {
	return graph.Usagef("%s is a file, and this format is a folder: choose another name", path)
}

func notExportError(path string) error {
	return graph.Usagef("%s holds files that are not an export, so it is never replaced: name a new folder", path)
}

func existsError(path string) error {
	return graph.Usagef("%s exists: choose another name, or replace it with --overwrite", path)
}

func appearedError(path string) error {
	return fmt.Errorf("%s appeared while it was being written, and is left as it is: choose another name, or use --overwrite", path)
}

// withoutPath takes the temporary name out of an error.
func withoutPath(err error) error {
	failure, ok := errors.AsType[*fs.PathError](err)
	if ok {
		return failure.Err
	}
	return err
}

func cannotCreate(path string, err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, fs.ErrNotExist):
		return graph.Usagef("can't create %s: the folder %s does not exist", path, filepath.Dir(path))
	}
	return fmt.Errorf("can't create %s: %w", path, withoutPath(err))
}

func cannotWrite(path string, err error) error {
	if err == nil {
		return nil
	}
	if errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) {
		return fmt.Errorf("can't write %s: the disk is full; free some space, or write to another disk: %w", path, withoutPath(err))
	}
	return fmt.Errorf("can't write %s: %w", path, withoutPath(err))
}
