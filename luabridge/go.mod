module github.com/dispatch/dispatch/luabridge

go 1.26

require github.com/dispatch/dispatch v0.0.0-20261221070011-0e93707fdc26

require (
	github.com/stretchr/testify v1.12.1 // indirect
	github.com/yuin/gopher-lua v1.1.2 // indirect
)

replace github.com/dispatch/dispatch => ..
