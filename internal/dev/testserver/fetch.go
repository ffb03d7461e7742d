package testserver

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"

	"github.com/gofrs/flock"
)

// ErrMissing is in the error for a prerequisite that is not installed and could not be.
var ErrMissing = errors.New("a prerequisite is missing")

// Cached returns a folder of the user's cache, which fill has filled, now or in an earlier run.
func Cached(name string, fill func(dir string) error) (string, error) {
	if isOff() {
		return "", errOff
	}
	root, unlock, err := lockCache(name)
	if err != nil {
		return "", err
	}
	defer unlock()
	dir := filepath.Join(root, name)
	complete := dir + ".complete"
	_, err = os.Stat(complete)
	if err == nil {
		return dir, nil
	}
	fmt.Fprintf(os.Stderr, "fetching %s into %s (only once)\n", name, root)
	if err := os.RemoveAll(dir); err != nil {
		return "", err
	}
	if err := os.Mkdir(dir, 0o755); err != nil {
		return "", err
	}
	if err := fill(dir); err != nil {
		return "", fmt.Errorf("fetching %s: %w", name, err)
	}
	return dir, os.WriteFile(complete, nil, 0o644)
}

func lockCache(name string) (root string, unlock func(), err error) {
	cache, err := os.UserCacheDir()
	if err != nil {
		return "", nil, err
	}
	root = filepath.Join(cache, "graphferry-dev")
	if err := os.MkdirAll(root, 0o755); err != nil {
		return "", nil, err
	}
	lock := flock.New(filepath.Join(root, name+".lock"))
	return root, func() { _ = lock.Close() }, lock.Lock()
}

// Run runs a command and puts its output into the error if it fails.
func Run(command *exec.Cmd) error {
	output, err := command.CombinedOutput()
	if err != nil {
		return fmt.Errorf("%s: %w\n%s", command.Path, err, output[max(0, len(output)-4000):])
	}
	return nil
}

// Program finds a program on the PATH, or by a glob such as /usr/lib/postgresql/*/bin/initdb. If it is missing, root
// on Debian or Ubuntu gets the package installed, and anyone else is told to.
func Program(name, debianPackage string) (string, error) {
	if isOff() {
		return "", errOff
	}
	find := func() string {
		matches, _ := filepath.Glob(name)
		if filepath.IsAbs(name) && len(matches) > 0 {
			return matches[len(matches)-1]
		}
		path, _ := exec.LookPath(filepath.Base(name))
		return path
	}
	path := find()
	if path != "" {
		return path, nil
	}
	err := install(debianPackage)
	path = find()
	if path != "" {
		return path, nil
	}
	return "", errors.Join(fmt.Errorf("%w: install %s (on Debian, the package %s)", ErrMissing, filepath.Base(name), debianPackage), err)
}

func install(debianPackage string) error {
	_, noApt := exec.LookPath("apt-get")
	if noApt != nil || os.Geteuid() != 0 {
		return nil
	}
	_, unlock, err := lockCache("apt")
	if err != nil {
		return err
	}
	defer unlock()
	fmt.Fprintf(os.Stderr, "installing %s\n", debianPackage)
	const script = `apt-get update -qq; apt-get install -qq -y --no-install-recommends -o DPkg::Lock::Timeout=600 "$1"`
	command := exec.Command("sh", "-c", script, "sh", debianPackage)
	command.Env = append(os.Environ(), "DEBIAN_FRONTEND=noninteractive")
	return Run(command)
}

var javaRelease = regexp.MustCompile(`JAVA_VERSION="(\d+)`)

// Java returns the oldest installed java program of at least the given version.
func Java(version int) (string, error) {
	onPath, err := Program("java", "default-jdk-headless")
	if err != nil {
		return "", err
	}
	onPath, _ = filepath.EvalSymlinks(onPath)
	homes := []string{os.Getenv("JAVA_HOME"), filepath.Dir(filepath.Dir(onPath))}
	for _, pattern := range []string{"/usr/lib/jvm/*", "/Library/Java/JavaVirtualMachines/*/Contents/Home"} {
		matches, _ := filepath.Glob(pattern)
		homes = append(homes, matches...)
	}
	best, bestVersion := "", 0
	for _, home := range homes {
		release, _ := os.ReadFile(filepath.Join(home, "release"))
		match := javaRelease.FindSubmatch(release)
		if match != nil {
			found, _ := strconv.Atoi(string(match[1]))
			if found >= version && (best == "" || found < bestVersion) {
				best, bestVersion = filepath.Join(home, "bin", "java"), found
			}
		}
	}
	if best == "" {
		return "", fmt.Errorf("%w: install Java %d or later, and set JAVA_HOME", ErrMissing, version)
	}
	return best, nil
}

// Maven returns a folder with the given artifacts (group:artifact:version, or the same with :type) and all that they
// depend on, except the excluded ones (group:artifact, or *:* for all).
func Maven(name string, artifacts []string, excluded ...string) (string, error) {
	return Cached(name, func(dir string) error {
		maven, err := Program("mvn", "maven")
		if err != nil {
			return err
		}
		var pom strings.Builder
		pom.WriteString("<project><modelVersion>4.0.0</modelVersion><groupId>dev</groupId><artifactId>fetch</artifactId><version>1</version><dependencies>")
		for _, artifact := range artifacts {
			part := strings.Split(artifact+":jar", ":")
			fmt.Fprintf(&pom, "<dependency><groupId>%s</groupId><artifactId>%s</artifactId><version>%s</version><type>%s</type><exclusions>", part[0], part[1], part[2], part[3])
			for _, exclusion := range excluded {
				group, id, _ := strings.Cut(exclusion, ":")
				fmt.Fprintf(&pom, "<exclusion><groupId>%s</groupId><artifactId>%s</artifactId></exclusion>", group, id)
			}
			pom.WriteString("</exclusions></dependency>")
		}
		pom.WriteString("</dependencies></project>")
		pomName := filepath.Join(dir, "pom.xml")
		if err := os.WriteFile(pomName, []byte(pom.String()), 0o644); err != nil {
			return err
		}
		_, unlock, err := lockCache("maven") // Maven doesn't lock its local repository.
		if err != nil {
			return err
		}
		defer unlock()
		return Run(exec.Command(maven, "-q", "-B", "-f", pomName, "dependency:copy-dependencies", "-DoutputDirectory="+dir))
	})
}

// Python returns a Python program that can import the given PyPI requirements.
func Python(name string, requirements ...string) (string, error) {
	dir, err := Cached(name, func(dir string) error {
		python, err := Program("python3", "python3-venv")
		if err != nil {
			return err
		}
		if err := Run(exec.Command(python, "-m", "venv", dir)); err != nil {
			return fmt.Errorf("%w: install Python's venv module (on Debian, the package python3-venv): %w", ErrMissing, err)
		}
		return Run(exec.Command(filepath.Join(dir, "bin", "pip"), append([]string{"install", "-q"}, requirements...)...))
	})
	return filepath.Join(dir, "bin", "python"), err
}

// Unprivileged makes a command that root would run start as nobody, and gives nobody the folder.
func Unprivileged(command *exec.Cmd, dir string) error {
	command.Dir = dir
	if os.Geteuid() != 0 {
		return nil
	}
	nobody, err := user.Lookup("nobody")
	if err != nil {
		return err
	}
	uid, _ := strconv.Atoi(nobody.Uid)
	gid, _ := strconv.Atoi(nobody.Gid)
	command.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}}
	return Run(exec.Command("chown", "-R", nobody.Uid+":"+nobody.Gid, dir))
}
