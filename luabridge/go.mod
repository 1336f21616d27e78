module github.com/dispatch/dispatch/luabridge

go 1.26

require (
	github.com/dispatch/dispatch v0.0.0-20261224212611-92fe8e7dde03
	github.com/stretchr/testify v1.12.1
	github.com/yuin/gopher-lua v1.1.2
)

require (
	github.com/mitchellh/mapstructure v1.5.0 // indirect
	go.yaml.in/yaml/v3 v3.0.5 // indirect
)

replace github.com/dispatch/dispatch => ..
