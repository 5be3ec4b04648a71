package main

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"go.temporal.io/api/serviceerror"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/log"

	"github.com/cachecost/cachecost/bench/cluster"
	"github.com/cachecost/cachecost/trace/usage"
)

// serverFlags say how to reach Temporal. Most are named as in the temporal command, and so are their variables.
type serverFlags struct {
	address, namespace, taskQueue string
	apiKeyPath                    string
	tls                           bool
	caPath, certPath, keyPath     string
	serverName                    string
	wait                          time.Duration
}

var flagVariables = map[string]string{
	"address": "TEMPORAL_ADDRESS", "namespace": "TEMPORAL_NAMESPACE", "tls": "TEMPORAL_TLS",
	"tls-ca-path": "TEMPORAL_TLS_SERVER_CA_CERT_PATH", "tls-server-name": "TEMPORAL_TLS_SERVER_NAME",
	"tls-cert-path": "TEMPORAL_TLS_CLIENT_CERT_PATH", "tls-key-path": "TEMPORAL_TLS_CLIENT_KEY_PATH",
}

// apiKeyVariable has no flag, as a command line is seen by other users and kept in reports.
const apiKeyVariable = "TEMPORAL_API_KEY"

func addServerFlags(cmd *cobra.Command) *serverFlags {
	s, flags := &serverFlags{}, cmd.Flags()
	flags.StringVar(&s.address, "address", client.DefaultHostPort, "`host:port` of the Temporal server")
	flags.StringVar(&s.namespace, "namespace", client.DefaultNamespace, "Temporal namespace")
	flags.StringVar(&s.taskQueue, "task-queue", cluster.DefaultTaskQueue, "the queue that a run and its workers share")
	flags.StringVar(&s.apiKeyPath, "api-key-path", "", "`file` that holds an API key, in place of $"+apiKeyVariable)
	flags.BoolVar(&s.tls, "tls", false, "use TLS; an API key or any other --tls flag turns it on")
	flags.StringVar(&s.caPath, "tls-ca-path", "", "PEM `file` of the authorities to trust, in place of the system's")
	flags.StringVar(&s.certPath, "tls-cert-path", "", "PEM `file` of the client's certificate")
	flags.StringVar(&s.keyPath, "tls-key-path", "", "PEM `file` of that certificate's key")
	flags.StringVar(&s.serverName, "tls-server-name", "", "the `name` in the server's certificate, if not the address's")
	flags.DurationVar(&s.wait, "wait", 10*time.Second, "how long to try to reach the server at the start")
	for name, variable := range flagVariables {
		flags.Lookup(name).Usage += " ($" + variable + ")"
	}
	return s
}

// dial connects to the server. The SDK's messages from the given level up go to standard error.
func (s *serverFlags) dial(cmd *cobra.Command, level slog.Level) (client.Client, error) {
	options, err := s.options(cmd)
	if err != nil {
		return nil, err
	}
	options.Logger = log.NewStructuredLogger(slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), &slog.HandlerOptions{Level: level})))
	for deadline := time.Now().Add(s.wait); ; time.Sleep(200 * time.Millisecond) {
		c, err := client.DialContext(cmd.Context(), options)
		if err == nil {
			return c, nil
		}
		if _, refused := errors.AsType[*serviceerror.PermissionDenied](err); refused || cmd.Context().Err() != nil || time.Now().After(deadline) {
			return nil, fmt.Errorf("cannot use Temporal at %s: %w; start one with 'temporal server start-dev', or check --address, the --tls flags and the API key", s.address, err)
		}
	}
}

func (s *serverFlags) options(cmd *cobra.Command) (o client.Options, err error) {
	flags := cmd.Flags()
	for name, variable := range flagVariables {
		if value := os.Getenv(variable); value != "" && !flags.Changed(name) {
			if err := flags.Set(name, value); err != nil {
				return o, usage.Errorf("%s: %w", variable, err)
			}
		}
	}
	o.HostPort, o.Namespace = s.address, s.namespace
	key, err := s.apiKey()
	if err != nil {
		return o, err
	}
	if key != "" {
		o.Credentials = client.NewAPIKeyStaticCredentials(key)
	}
	switch configured := cmp.Or(s.caPath, s.certPath, s.keyPath, s.serverName) != ""; {
	case flags.Changed("tls") && !s.tls && configured:
		return o, usage.Errorf("TLS is turned off, and another --tls flag needs it: drop one of the two")
	case flags.Changed("tls") && !s.tls:
		o.ConnectionOptions.TLSDisabled = true
	case s.tls || configured || key != "":
		o.ConnectionOptions.TLS, err = s.tlsConfig()
	}
	return o, err
}

func (s *serverFlags) apiKey() (string, error) {
	if s.apiKeyPath == "" {
		return strings.TrimSpace(os.Getenv(apiKeyVariable)), nil
	}
	data, err := os.ReadFile(s.apiKeyPath)
	if err != nil {
		return "", fmt.Errorf("--api-key-path: %w", err)
	}
	if words := strings.Fields(string(data)); len(words) == 1 {
		return words[0], nil
	}
	return "", fmt.Errorf("%s must hold an API key and nothing else", s.apiKeyPath)
}

func (s *serverFlags) tlsConfig() (*tls.Config, error) {
	config := &tls.Config{ServerName: s.serverName, MinVersion: tls.VersionTLS12}
	if (s.certPath == "") != (s.keyPath == "") {
		return nil, usage.Errorf("give --tls-cert-path and --tls-key-path together")
	}
	if s.certPath != "" {
		certificate, err := tls.LoadX509KeyPair(s.certPath, s.keyPath)
		if err != nil {
			return nil, fmt.Errorf("%s and %s: %w; give a certificate and its key, as PEM files", s.certPath, s.keyPath, err)
		}
		config.Certificates = []tls.Certificate{certificate}
	}
	if s.caPath != "" {
		data, err := os.ReadFile(s.caPath)
		if err != nil {
			return nil, fmt.Errorf("--tls-ca-path: %w", err)
		}
		if config.RootCAs = x509.NewCertPool(); !config.RootCAs.AppendCertsFromPEM(data) {
			return nil, fmt.Errorf("%s holds no certificate: give --tls-ca-path a PEM file", s.caPath)
		}
	}
	return config, nil
}
