//go:build unix

package main

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

const apiKey = "a-key-for-tests"

// guard stands before the site's server, and asks for TLS, a client's certificate and the API key.
// It writes cert.pem and key.pem, which serve both sides, and returns its address.
func (s *site) guard() string {
	plain := &http.Transport{Protocols: new(http.Protocols)}
	plain.Protocols.SetUnencryptedHTTP2(true)
	proxy := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: s.address})
	proxy.Transport, proxy.ErrorLog = plain, log.New(io.Discard, "", 0)
	front := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Authorization") != "Bearer "+apiKey {
			w.WriteHeader(http.StatusForbidden)
			return
		}
		proxy.ServeHTTP(w, r)
	}))
	front.EnableHTTP2, front.TLS, front.Config.ErrorLog = true, &tls.Config{ClientAuth: tls.RequireAnyClientCert}, proxy.ErrorLog
	front.StartTLS()
	s.t.Cleanup(front.Close)
	key, err := x509.MarshalPKCS8PrivateKey(front.TLS.Certificates[0].PrivateKey)
	if err != nil {
		s.t.Fatal(err)
	}
	s.write("key.pem", string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})))
	s.write("cert.pem", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: front.Certificate().Raw})))
	return front.Listener.Addr().String()
}

func testTLSAndAPIKey(t *testing.T, s *site) {
	t.Helper()
	s.address = s.guard()
	s.write("api.key", apiKey+"\n")
	const (
		run      = "cachecost-cluster run study.yaml --results spread --task-queue tls --report study.html --wait 0s"
		trust    = " --tls-ca-path cert.pem"
		identify = " --tls-cert-path cert.pem --tls-key-path key.pem"
		withKey  = "TEMPORAL_API_KEY=" + apiKey + " "
	)
	worker := s.start("TEMPORAL_TLS_SERVER_CA_CERT_PATH=cert.pem cachecost-cluster worker --task-queue tls --api-key-path api.key" + identify)
	good := s.start(withKey + run + trust + identify)
	shown := good.ends(t, 0) + good.stderr.String() + worker.stderr.String()
	for _, line := range []string{
		run + trust + identify, withKey + run + identify, withKey + run + trust,
		withKey + run + trust + identify + " --tls-server-name other.invalid", withKey + run + " --tls=false",
	} {
		refused := s.start(line)
		if refused.ends(t, 1); !refused.said("cannot use Temporal at " + s.address) {
			t.Errorf("%s: no clear error", line)
		}
		shown += refused.stderr.String()
	}
	page, err := os.ReadFile(filepath.Join(s.dir, "study.html"))
	if err != nil || strings.Contains(shown+string(page), apiKey) {
		t.Errorf("the API key was shown, or there is no report: %v", err)
	}
}

func TestRefusalsNeedNoServer(t *testing.T) {
	s := &site{t: t, dir: t.TempDir(), address: freeAddress(t)}
	s.write("empty", "")
	for line, want := range map[string]struct {
		code    int
		message string
	}{
		"cachecost-cluster worker --wait 0s":                       {1, "start one with 'temporal server start-dev'"},
		"cachecost-cluster worker --tls-cert-path a":               {2, "together"},
		"cachecost-cluster worker --tls-ca-path empty":             {1, "holds no certificate"},
		"cachecost-cluster worker --api-key-path empty":            {1, "must hold an API key"},
		"cachecost-cluster worker --tls=false --tls-server-name a": {2, "TLS is turned off"},
		"TEMPORAL_TLS=perhaps cachecost-cluster worker":            {2, "TEMPORAL_TLS: "},
		"cachecost-cluster run empty --results r":                  {1, "empty:1: the file is empty"},
	} {
		p := s.start(line)
		if p.ends(t, want.code); !p.said(want.message) {
			t.Errorf("%s: want %q", line, want.message)
		}
	}
}
