// Package connection opens a gRPC channel to a Rhythm service, with the settings that the SDKs read from the
// environment.
package connection

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"math"
	"net"
	"os"
	"strings"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
)

// Gateway is the address for clients.
func Gateway() string { return cmp.Or(os.Getenv("RHYTHM_ADDRESS"), "127.0.0.1:7400") }

// WorkerHost is the address for workers.
func WorkerHost() string { return cmp.Or(os.Getenv("RHYTHM_WORKER_ADDRESS"), "127.0.0.1:7401") }

// Open returns a channel, which connects on its first use. The address is HOST:PORT; with https:// before it, TLS is on.
func Open(address string, options ...grpc.DialOption) (*grpc.ClientConn, error) {
	address, secure := strings.CutPrefix(strings.TrimSpace(address), "https://")
	address = strings.TrimSuffix(strings.TrimPrefix(address, "http://"), "/")
	if _, _, err := net.SplitHostPort(address); strings.ContainsAny(address, "/@") || err != nil && !secure {
		// It is not quoted, because a URL given by mistake may hold a password.
		return nil, errors.New("the address must be HOST:PORT, such as 127.0.0.1:7400")
	}
	transport, err := transportCredentials(secure)
	if err != nil {
		return nil, err
	}
	options = append(options,
		grpc.WithTransportCredentials(transport),
		// The server owns the payload limit, which is above gRPC's default of 4 MiB.
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(math.MaxInt32)),
	)
	if token := strings.TrimSpace(os.Getenv("RHYTHM_TOKEN")); token != "" {
		options = append(options, grpc.WithPerRPCCredentials(bearer(token)))
	}
	return grpc.NewClient(address, options...)
}

func transportCredentials(secure bool) (credentials.TransportCredentials, error) {
	ca, cert := os.Getenv("RHYTHM_TLS_CA"), os.Getenv("RHYTHM_TLS_CERT")
	if !secure && ca == "" && cert == "" {
		return insecure.NewCredentials(), nil
	}
	config := &tls.Config{}
	if ca != "" {
		pem, err := os.ReadFile(ca)
		if err != nil {
			return nil, fmt.Errorf("RHYTHM_TLS_CA: %w", err)
		}
		config.RootCAs = x509.NewCertPool()
		if !config.RootCAs.AppendCertsFromPEM(pem) {
			return nil, fmt.Errorf("RHYTHM_TLS_CA: %s holds no PEM certificate", ca)
		}
	}
	if cert != "" {
		pair, err := tls.LoadX509KeyPair(cert, os.Getenv("RHYTHM_TLS_KEY"))
		if err != nil {
			return nil, fmt.Errorf("RHYTHM_TLS_CERT and RHYTHM_TLS_KEY: %w", err)
		}
		config.Certificates = []tls.Certificate{pair}
	}
	return credentials.NewTLS(config), nil
}

type bearer string

func (token bearer) GetRequestMetadata(context.Context, ...string) (map[string]string, error) {
	return map[string]string{"authorization": "Bearer " + string(token)}, nil
}

func (bearer) RequireTransportSecurity() bool { return false }
