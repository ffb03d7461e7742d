package clouds

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/graphferry/graphferry/internal/files/filestore"
)

// No server that runs here checks a Google login, so a stand-in gives the token and looks for it.
func TestGoogleLogin(t *testing.T) {
	standIn := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		switch {
		case r.FormValue("refresh_token") == "good":
			fmt.Fprint(w, `{"access_token": "granted", "token_type": "Bearer", "expires_in": 3600}`)
		case r.Header.Get("Authorization") == "Bearer granted":
			fmt.Fprint(w, `{"name": "a", "size": "7", "generation": "1"}`)
		default:
			http.Error(w, `{"error": "invalid_grant"}`, http.StatusBadRequest)
		}
	}))
	defer standIn.Close()
	path := filepath.Join(t.TempDir(), "login.json")
	t.Setenv("GOOGLE_APPLICATION_CREDENTIALS", path)
	t.Setenv("GCE_METADATA_HOST", strings.TrimPrefix(standIn.URL, "http://"))
	if _, _, err := googleLogin(t.Context()); err == nil {
		t.Error("a login file that is missing went unnoticed")
	}
	head := func(token string) (filestore.Blob, error) {
		content := fmt.Sprintf(`{"type": "authorized_user", "client_id": "a", "client_secret": "b", "refresh_token": %q, "token_uri": %q}`, token, standIn.URL)
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		tokens, login, err := googleLogin(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		return (&googleClient{identity{standIn.URL, login}, "bucket", tokens}).Head(t.Context(), "a")
	}
	if blob, err := head("good"); err != nil || blob.Size != 7 {
		t.Errorf("got %+v (%v), want the object", blob, err)
	}
	_, err := head("hush")
	refusal, refused := errors.AsType[*filestore.Refusal](err)
	if !refused || !refusal.BadLogin || strings.Contains(err.Error(), "hush") {
		t.Errorf("got %v, want a refused login with no secret", err)
	}
}
