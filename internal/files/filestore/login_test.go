package filestore_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/Azure/azure-sdk-for-go/sdk/storage/azblob/container"
	"github.com/Azure/azure-sdk-for-go/sdk/storage/azblob/sas"

	"github.com/graphferry/graphferry/internal/dev/testserver/buckettest"
)

func setVariables(t *testing.T, variables ...string) {
	for _, variable := range variables {
		name, value, _ := strings.Cut(variable, "=")
		t.Setenv(name, value)
	}
}

func fileWith(t *testing.T, content string) string {
	path := filepath.Join(t.TempDir(), "file")
	check(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

// login is a way to log in, and what its error says if it is to fail.
type login struct {
	variables []string
	failure   string
}

func tryLogins(t *testing.T, location string, logins map[string]login) {
	for name, l := range logins {
		t.Run(name, func(t *testing.T) {
			setVariables(t, l.variables...)
			if l.failure == "" {
				wantContent(t, location, "content")
				return
			}
			_, err := read(t.Context(), location)
			wantError(t, err, l.failure)
			if strings.Contains(fmt.Sprint(err), "hush") {
				t.Errorf("%v shows a secret", err)
			}
		})
	}
}

// awsStandIn gives the server's keys as the metadata service, a container's agent and the token service would.
func awsStandIn(w http.ResponseWriter, r *http.Request) {
	const expiry = "2999-01-01T00:00:00Z"
	switch {
	case r.FormValue("WebIdentityToken") == "web-token":
		fmt.Fprintf(w, `<AssumeRoleWithWebIdentityResponse xmlns="https://sts.amazonaws.com/doc/2011-06-15/"><AssumeRoleWithWebIdentityResult><Credentials>
			<AccessKeyId>%s</AccessKeyId><SecretAccessKey>%s</SecretAccessKey><Expiration>%s</Expiration>
			</Credentials></AssumeRoleWithWebIdentityResult></AssumeRoleWithWebIdentityResponse>`, buckettest.Account, buckettest.Secret, expiry)
	case r.Method == http.MethodPost:
		w.WriteHeader(http.StatusForbidden)
	case strings.HasSuffix(r.URL.Path, "/role"):
		fmt.Fprintf(w, `{"Code": "Success", "AccessKeyId": %q, "SecretAccessKey": %q, "Expiration": %q}`, buckettest.Account, buckettest.Secret, expiry)
	default:
		fmt.Fprint(w, "role")
	}
}

func TestS3Logins(t *testing.T) {
	b := buckettest.S3.New(t)
	location := b.Put(t, "a", "content")
	standIn := httptest.NewServer(http.HandlerFunc(awsStandIn))
	defer standIn.Close()
	id, secret := "AWS_ACCESS_KEY_ID="+buckettest.Account, "AWS_SECRET_ACCESS_KEY="+buckettest.Secret
	profiles := fmt.Sprintf("[work]\naws_access_key_id = %s\naws_secret_access_key = %s\n[admin]\nrole_arn = x\n", buckettest.Account, buckettest.Secret)
	setVariables(t, "AWS_ACCESS_KEY_ID=", "AWS_SECRET_ACCESS_KEY=", "AWS_SHARED_CREDENTIALS_FILE="+fileWith(t, profiles),
		"AWS_EC2_METADATA_SERVICE_ENDPOINT="+standIn.URL, "AWS_ENDPOINT_URL_STS="+standIn.URL)
	tryLogins(t, location, map[string]login{
		"wrong region":     {[]string{id, secret, "AWS_REGION=eu-west-1"}, ""},
		"profile":          {[]string{"AWS_PROFILE=work"}, ""},
		"web identity":     {[]string{"AWS_WEB_IDENTITY_TOKEN_FILE=" + fileWith(t, "web-token")}, ""},
		"container":        {[]string{"AWS_CONTAINER_CREDENTIALS_FULL_URI=" + standIn.URL + "/role"}, ""},
		"instance":         {[]string{"AWS_EC2_METADATA_DISABLED=false"}, ""},
		"none":             {nil, "no login, since none was found"},
		"wrong secret":     {[]string{id, "AWS_SECRET_ACCESS_KEY=hush"}, "refused the login (403 SignatureDoesNotMatch)"},
		"unknown key":      {[]string{"AWS_ACCESS_KEY_ID=hush", secret}, "refused the login"},
		"half the keys":    {[]string{id}, "set both"},
		"unknown profile":  {[]string{"AWS_PROFILE=play"}, "the login with the profile play failed"},
		"assumed role":     {[]string{"AWS_PROFILE=admin"}, "assumes a role"},
		"damaged profile":  {[]string{"AWS_PROFILE=work", "AWS_SHARED_CREDENTIALS_FILE=" + fileWith(t, profiles+"hush\n")}, "name = value"},
		"refused identity": {[]string{"AWS_WEB_IDENTITY_TOKEN_FILE=" + fileWith(t, "hush")}, "AWS_WEB_IDENTITY_TOKEN_FILE failed"},
		"login in the URL": {[]string{id, secret, "AWS_ENDPOINT_URL=" + strings.Replace(b.Endpoint, "//", "//a:hush@", 1)}, "no login in it"},
	})

	client, err := buckettest.S3Client(b.Server)
	check(t, err)
	check(t, client.SetBucketPolicy(t.Context(), b.Name,
		`{"Statement": [{"Effect": "Allow", "Principal": "*", "Action": "s3:GetObject", "Resource": "arn:aws:s3:::`+b.Name+`/*"}]}`))
	tryLogins(t, location, map[string]login{"public bucket": {}})
}

func TestAzureLogins(t *testing.T) {
	b := buckettest.Azure.New(t)
	location := b.Put(t, "a", "content")
	client, err := buckettest.AzureClient(b.Server, b.Name)
	check(t, err)
	signed, err := client.GetSASURL(sas.ContainerPermissions{Read: true, List: true}, time.Now().Add(24*time.Hour), nil)
	check(t, err)
	_, signature, _ := strings.Cut(signed, "?")
	connection := fmt.Sprintf("AccountName=%s;AccountKey=%s;BlobEndpoint=%s/%[1]s", buckettest.Account, buckettest.AzureKey, b.Endpoint)
	setVariables(t, "AZURE_STORAGE_KEY=")
	tryLogins(t, location, map[string]login{
		"connection string": {[]string{"AZURE_STORAGE_CONNECTION_STRING=" + connection}, ""},
		"signature":         {[]string{"AZURE_STORAGE_SAS_TOKEN=?" + signature}, ""},
		"none":              {nil, "no login, since none was found"},
		"no account":        {[]string{"AZURE_STORAGE_ACCOUNT="}, "set AZURE_STORAGE_ACCOUNT"},
		"wrong key":         {[]string{"AZURE_STORAGE_KEY=hush"}, "the key in AZURE_STORAGE_KEY"},
		"wrong signature":   {[]string{"AZURE_STORAGE_SAS_TOKEN=" + strings.Replace(signature, "sig=", "sig=hush", 1)}, "the signature in AZURE_STORAGE_SAS_TOKEN"},
		"damaged string":    {[]string{"AZURE_STORAGE_CONNECTION_STRING=hush"}, "is not valid"},
		"half a principal":  {[]string{"AZURE_CLIENT_ID=x"}, "the login as AZURE_CLIENT_ID failed"},
	})

	access := container.PublicAccessTypeBlob
	_, err = client.SetAccessPolicy(t.Context(), &container.SetAccessPolicyOptions{Access: &access})
	check(t, err)
	tryLogins(t, location, map[string]login{"public container": {}})
}
