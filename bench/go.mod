module github.com/dispatch/dispatch/bench

go 1.26.0

require (
	github.com/asaskevich/EventBus v0.0.0-20200907212545-49d423059eef
	github.com/creachadair/jrpc2 v1.3.6
	github.com/dop251/goja v0.0.0-20261118204651-8dfece3d1e1d
	github.com/mitchellh/mapstructure v1.5.0
	github.com/nats-io/nats-server/v2 v2.15.3
	github.com/nats-io/nats.go v1.56.0
	github.com/dispatch/dispatch v0.0.0-20261224212611-92fe8e7dde03
	github.com/dispatch/dispatch/jsbridge v0.0.0-20261224212611-92fe8e7dde03
	github.com/dispatch/dispatch/jsonrpc v0.0.0-20261224212611-92fe8e7dde03
	github.com/dispatch/dispatch/luabridge v0.0.0-20261224212611-92fe8e7dde03
	github.com/dispatch/dispatch/natsbridge v0.0.0-20261224212611-92fe8e7dde03
	github.com/yuin/gopher-lua v1.1.2
)

require (
	github.com/antithesishq/antithesis-sdk-go v0.9.0-default-no-op // indirect
	github.com/creachadair/mds v0.31.0 // indirect
	github.com/dlclark/regexp2/v2 v2.14.0 // indirect
	github.com/go-sourcemap/sourcemap v2.1.3+incompatible // indirect
	github.com/google/go-tpm v0.9.8 // indirect
	github.com/google/pprof v0.0.0-20230207041349-798e818bf904 // indirect
	github.com/klauspost/compress v1.20.4 // indirect
	github.com/minio/highwayhash v1.0.4 // indirect
	github.com/nats-io/jwt/v2 v2.8.3 // indirect
	github.com/nats-io/nkeys v0.4.17 // indirect
	github.com/nats-io/nuid v1.0.1 // indirect
	golang.org/x/crypto v0.58.0 // indirect
	golang.org/x/sync v0.24.0 // indirect
	golang.org/x/sys v0.50.0 // indirect
	golang.org/x/text v0.43.0 // indirect
	golang.org/x/time v0.16.0 // indirect
)

replace github.com/dispatch/dispatch => ..

replace github.com/dispatch/dispatch/jsbridge => ../jsbridge

replace github.com/dispatch/dispatch/luabridge => ../luabridge

replace github.com/dispatch/dispatch/jsonrpc => ../jsonrpc

replace github.com/dispatch/dispatch/natsbridge => ../natsbridge
