package buckettest

import (
	"os"
	"os/exec"
	"path/filepath"

	"github.com/graphferry/graphferry/internal/dev/testserver"
)

func versitygw() (string, error) {
	dir, err := goInstall("versitygw-1.8.0", "github.com/versity/versitygw/cmd/versitygw@v1.8.0")
	return filepath.Join(dir, "versitygw"), err
}

// fakeGCS is built without optimisation, which saves much of the minutes that Google's libraries take to compile.
func fakeGCS() (string, error) {
	const quickly = "/...=-N -l -dwarf=false"
	dir, err := goInstall("fake-gcs-server-1.56.1", "-gcflags=github.com"+quickly, "-gcflags=google.golang.org"+quickly,
		"-gcflags=cloud.google.com"+quickly, "-gcflags=go.opentelemetry.io"+quickly, "github.com/fsouza/fake-gcs-server@v1.56.1")
	return filepath.Join(dir, "fake-gcs-server"), err
}

func goInstall(name string, arguments ...string) (string, error) {
	return testserver.Cached(name, func(dir string) error {
		command := exec.Command("go", append([]string{"install", "-ldflags=-s -w"}, arguments...)...)
		command.Dir = dir
		command.Env = append(os.Environ(), "GOBIN="+dir)
		return testserver.Run(command)
	})
}

// azurite returns the script of the blob service, for Node.js.
func azurite() (string, error) {
	dir, err := testserver.Cached("azurite-3.37.0", func(dir string) error {
		npm, err := testserver.Program("npm", "npm")
		if err != nil {
			return err
		}
		return testserver.Run(exec.Command(npm, "install", "--prefix", dir, "--ignore-scripts", "--no-audit", "--no-fund",
			"--no-update-notifier", "azurite@3.37.0"))
	})
	return filepath.Join(dir, "node_modules/azurite/dist/src/blob/main.js"), err
}
