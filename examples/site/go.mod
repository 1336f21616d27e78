module github.com/dispatch/dispatch/examples/site

go 1.26.0

require (
	github.com/dispatch/dispatch v0.0.0-20261224212611-92fe8e7dde03
	github.com/dispatch/dispatch/jsbridge v0.0.0-20261224212611-92fe8e7dde03
	github.com/dispatch/dispatch/jsbridge/bundle v0.0.0-20261224212611-92fe8e7dde03
	github.com/dispatch/dispatch/jsonrpc v0.0.0-20261224212611-92fe8e7dde03
	github.com/dispatch/dispatch/luabridge v0.0.0-20261224212611-92fe8e7dde03
	github.com/stretchr/testify v1.12.1
	github.com/yuin/goldmark v1.8.7
	go.yaml.in/yaml/v3 v3.0.5
	golang.org/x/text v0.43.0
)

require (
	github.com/dlclark/regexp2/v2 v2.14.0 // indirect
	github.com/dop251/goja v0.0.0-20261118204651-8dfece3d1e1d // indirect
	github.com/evanw/esbuild v0.28.2 // indirect
	github.com/go-sourcemap/sourcemap v2.1.3+incompatible // indirect
	github.com/google/pprof v0.0.0-20230207041349-798e818bf904 // indirect
	github.com/mitchellh/mapstructure v1.5.0 // indirect
	github.com/yuin/gopher-lua v1.1.2 // indirect
	golang.org/x/sys v0.0.0-20220715151400-c0bba94af5f8 // indirect
)

replace github.com/dispatch/dispatch => ../..

replace github.com/dispatch/dispatch/jsbridge => ../../jsbridge

replace github.com/dispatch/dispatch/jsbridge/bundle => ../../jsbridge/bundle

replace github.com/dispatch/dispatch/jsonrpc => ../../jsonrpc

replace github.com/dispatch/dispatch/luabridge => ../../luabridge
