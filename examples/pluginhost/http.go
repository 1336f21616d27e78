package main

import (
	"cmp"
	"fmt"
	"log"
	"net"
	"net/http"
	"net/url"
	"time"

	"github.com/dispatch/dispatch"
	"github.com/dispatch/dispatch/jsonrpc"
)

// serveHTTP serves d at address, which is a port, or a loopback host and a port.
func serveHTTP(d *dispatch.Dispatcher, address string) (*http.Server, error) {
	host, port, err := net.SplitHostPort(address)
	if err != nil {
		port = address
	}
	if host = cmp.Or(host, "127.0.0.1"); !isLoopback(host) {
		return nil, fmt.Errorf("-http: %q is not loopback, and there is no authentication", host)
	}
	listener, err := net.Listen("tcp", net.JoinHostPort(host, port))
	if err != nil {
		return nil, fmt.Errorf("-http: %w", err)
	}
	server := &http.Server{
		Handler:     localOnly(jsonrpc.NewHandler(d, jsonrpc.AllowSend(everything))),
		ReadTimeout: time.Minute,
	}
	go func() {
		if err := server.Serve(listener); err != http.ErrServerClosed {
			report("no longer serving", err)
		}
	}()
	log.Print("serving http://", listener.Addr())
	return server, nil
}

// localOnly turns away a web page whose own name has been made to resolve to
// this machine.
func localOnly(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !isLoopback((&url.URL{Host: r.Host}).Hostname()) {
			http.Error(w, "the Host must be localhost or a loopback address", http.StatusForbidden)
			return
		}
		next.ServeHTTP(w, r)
	})
}

func isLoopback(host string) bool { return host == "localhost" || net.ParseIP(host).IsLoopback() }
