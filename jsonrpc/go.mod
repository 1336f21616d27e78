module github.com/dispatch/dispatch/jsonrpc

go 1.26.0

require (
	github.com/creachadair/jrpc2 v1.3.6
	github.com/dispatch/dispatch v0.0.0-20261224212611-92fe8e7dde03
	github.com/stretchr/testify v1.12.1
)

require (
	github.com/creachadair/mds v0.31.0 // indirect
	github.com/mitchellh/mapstructure v1.5.0 // indirect
	go.yaml.in/yaml/v3 v3.0.5 // indirect
	golang.org/x/sync v0.24.0 // indirect
)

replace github.com/dispatch/dispatch => ..
