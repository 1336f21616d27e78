module github.com/dispatch/dispatch/bench

go 1.26.0

require (
	github.com/dispatch/dispatch v0.0.0-20261221070011-0e93707fdc26
	github.com/dispatch/dispatch/jsbridge v0.0.0-20261221070011-0e93707fdc26
	github.com/dispatch/dispatch/jsonrpc v0.0.0-20261221070011-0e93707fdc26
	github.com/dispatch/dispatch/luabridge v0.0.0-20261221070011-0e93707fdc26
	github.com/dispatch/dispatch/natsbridge v0.0.0-20261221070011-0e93707fdc26
)

require (
	github.com/asaskevich/EventBus v0.0.0-20200907212545-49d423059eef // indirect
	github.com/stretchr/testify v1.12.1 // indirect
)

replace github.com/dispatch/dispatch => ..

replace github.com/dispatch/dispatch/jsbridge => ../jsbridge

replace github.com/dispatch/dispatch/luabridge => ../luabridge

replace github.com/dispatch/dispatch/jsonrpc => ../jsonrpc

replace github.com/dispatch/dispatch/natsbridge => ../natsbridge
