package clouds

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/minio/minio-go/v7/pkg/credentials"
	"gopkg.in/ini.v1"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/files/filestore"
)

// awsLogin returns the first login that is set up, and what to call it. One that is set up and fails is an error, so
// that no request goes out under another identity than the user meant.
func awsLogin(ctx context.Context) (*credentials.Credentials, string, error) {
	id, secret := os.Getenv("AWS_ACCESS_KEY_ID"), os.Getenv("AWS_SECRET_ACCESS_KEY")
	if (id == "") != (secret == "") {
		return nil, "", graph.Usagef("set both AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or neither")
	}
	if id != "" {
		return credentials.NewStaticV4(id, secret, os.Getenv("AWS_SESSION_TOKEN")), "the keys in AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY", nil
	}
	client := &http.Client{Transport: transport, Timeout: loginLimit}
	profile := os.Getenv("AWS_PROFILE")
	if profile == "" && os.Getenv("AWS_WEB_IDENTITY_TOKEN_FILE") != "" {
		service := cmp.Or(os.Getenv("AWS_ENDPOINT_URL_STS"), os.Getenv("AWS_ENDPOINT_URL"))
		return tryLogin(ctx, &credentials.IAM{Client: client, Endpoint: service}, "the web identity in AWS_WEB_IDENTITY_TOKEN_FILE")
	}
	name := cmp.Or(profile, "default")
	settings := profileSettings(name)
	switch {
	case settings["role_arn"]:
		return nil, "", graph.Usagef(`the profile %s assumes a role, which graphferry can't do: first run eval "$(aws configure export-credentials --format env)"`, name)
	case settings["aws_access_key_id"], settings["credential_process"], settings["sso_role_name"], profile != "" && len(settings) == 0:
		return tryLogin(ctx, &credentials.FileAWSCredentials{Profile: name}, "the profile "+name)
	case os.Getenv("AWS_CONTAINER_CREDENTIALS_RELATIVE_URI") != "", os.Getenv("AWS_CONTAINER_CREDENTIALS_FULL_URI") != "":
		return tryLogin(ctx, &credentials.IAM{Client: client}, "the container's role")
	case !strings.EqualFold(os.Getenv("AWS_EC2_METADATA_DISABLED"), "true"):
		// Outside EC2 nothing answers, so the wait is short. The service is never behind a proxy.
		direct := &http.Transport{DialContext: (&net.Dialer{Timeout: time.Second}).DialContext, DisableKeepAlives: true}
		instance := &credentials.IAM{Client: &http.Client{Transport: direct, Timeout: 5 * time.Second}, Endpoint: os.Getenv("AWS_EC2_METADATA_SERVICE_ENDPOINT")}
		keys, login, err := tryLogin(ctx, instance, "the instance's role")
		if err == nil || ctx.Err() != nil {
			return keys, login, err
		}
	}
	return credentials.NewStaticV4("", "", ""), "no login, since none was found: set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE", nil
}

func tryLogin(ctx context.Context, provider credentials.Provider, login string) (*credentials.Credentials, string, error) {
	keys := credentials.New(provider)
	_, err := keys.GetWithContext(&credentials.CredContext{Client: &http.Client{Transport: transport, Timeout: loginLimit}, Context: ctx})
	if err != nil {
		return nil, "", fmt.Errorf("the login with %s failed: %w", login, withoutQuotedLine(filestore.WithoutURL(err)))
	}
	return keys, login, nil
}

// withoutQuotedLine keeps a damaged line of a credentials file, which may hold a key, out of an error.
func withoutQuotedLine(err error) error {
	if ini.IsErrDelimiterNotFound(err) || ini.IsErrEmptyKeyName(err) {
		return graph.Usagef("a line of the AWS config or credentials file is not of the form name = value")
	}
	return err
}

// profileSettings returns the names of a profile's settings. The login itself reports a file that is damaged.
func profileSettings(profile string) map[string]bool {
	home, _ := os.UserHomeDir() // Without a home, only the variables name files.
	settings := map[string]bool{}
	for _, path := range []string{
		cmp.Or(os.Getenv("AWS_CONFIG_FILE"), filepath.Join(home, ".aws", "config")),
		cmp.Or(os.Getenv("AWS_SHARED_CREDENTIALS_FILE"), filepath.Join(home, ".aws", "credentials")),
	} {
		file, err := ini.LoadSources(ini.LoadOptions{SkipUnrecognizableLines: true}, path)
		if err != nil {
			continue
		}
		for _, section := range []string{profile, "profile " + profile} {
			for _, name := range file.Section(section).KeyStrings() {
				settings[name] = true
			}
		}
	}
	return settings
}
