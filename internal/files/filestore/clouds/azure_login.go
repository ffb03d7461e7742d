package clouds

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"os"
	"regexp"
	"strings"

	"github.com/Azure/azure-sdk-for-go/sdk/azcore/policy"
	"github.com/Azure/azure-sdk-for-go/sdk/azidentity"
	"github.com/Azure/azure-sdk-for-go/sdk/storage/azblob/container"

	"github.com/graphferry/graphferry/graph"
	"github.com/graphferry/graphferry/internal/files/filestore"
)

var accountName = regexp.MustCompile(`^[a-z0-9]{3,24}$`)

// azureLogin returns a container's client, and what to call its login. The library's errors about a key, a signature
// or a connection string are not passed on, since they may quote it.
func azureLogin(ctx context.Context, name string) (client *container.Client, login string, err error) {
	options := &container.ClientOptions{ClientOptions: policy.ClientOptions{
		Transport: &http.Client{Transport: transport}, Retry: policy.RetryOptions{MaxRetries: -1},
	}}
	connection := os.Getenv("AZURE_STORAGE_CONNECTION_STRING")
	if connection != "" {
		client, err = container.NewClientFromConnectionString(connection, name, options)
		if err != nil {
			return nil, "", graph.Usagef("AZURE_STORAGE_CONNECTION_STRING is not valid: it needs AccountName, and AccountKey or SharedAccessSignature")
		}
		return client, "AZURE_STORAGE_CONNECTION_STRING", nil
	}

	account := os.Getenv("AZURE_STORAGE_ACCOUNT")
	if !accountName.MatchString(account) {
		return nil, "", graph.Usagef("az:// names only the container: set AZURE_STORAGE_ACCOUNT to its account's name, or set AZURE_STORAGE_CONNECTION_STRING")
	}
	server, err := parseEndpoint("AZURE_STORAGE_SERVICE_ENDPOINT", cmp.Or(os.Getenv("AZURE_STORAGE_SERVICE_ENDPOINT"), "https://"+account+".blob.core.windows.net"))
	if err != nil {
		return nil, "", err
	}
	address := server.JoinPath(name).String()
	key, signature := os.Getenv("AZURE_STORAGE_KEY"), os.Getenv("AZURE_STORAGE_SAS_TOKEN")
	switch {
	case key != "":
		shared, err := container.NewSharedKeyCredential(account, key)
		if err != nil {
			return nil, "", graph.Usagef("AZURE_STORAGE_KEY is not an account's key, which is in base64")
		}
		client, err = container.NewClientWithSharedKeyCredential(address, shared, options)
		return client, "the key in AZURE_STORAGE_KEY", err
	case signature != "":
		client, err = container.NewClientWithNoCredential(address+"?"+strings.TrimSpace(strings.TrimPrefix(signature, "?")), options)
		return client, "the signature in AZURE_STORAGE_SAS_TOKEN", err
	}
	return entraLogin(ctx, address, options)
}

// entraLogin tries a service principal, a workload or managed identity and the az command, and then goes without a login.
func entraLogin(ctx context.Context, address string, options *container.ClientOptions) (client *container.Client, login string, err error) {
	tokens, err := azidentity.NewDefaultAzureCredential(nil)
	if err == nil {
		limited, cancel := context.WithTimeout(ctx, loginLimit)
		defer cancel()
		_, err = tokens.GetToken(limited, policy.TokenRequestOptions{Scopes: []string{"https://storage.azure.com/.default"}})
	}
	switch {
	case err == nil:
		client, err = container.NewClient(address, tokens, options)
		return client, "the login of Microsoft Entra ID", err
	case ctx.Err() != nil:
		return nil, "", ctx.Err()
	case os.Getenv("AZURE_CLIENT_ID") != "":
		return nil, "", fmt.Errorf("the login as AZURE_CLIENT_ID failed: %w", filestore.WithoutURL(err))
	}
	client, err = container.NewClientWithNoCredential(address, options)
	return client, "no login, since none was found: set AZURE_STORAGE_KEY or AZURE_STORAGE_SAS_TOKEN, or run az login", err
}
