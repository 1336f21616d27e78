package repair_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/dispatch/dispatch/luabridge/internal/repair"
)

func TestASmallFunctionKeepsLittleMemory(t *testing.T) {
	proto, err := repair.Compile("a.lua", "return function() return 1 end")
	require.NoError(t, err)
	inner := proto.FunctionPrototypes[0]
	assert.Less(t, cap(inner.Code)+cap(inner.DbgSourcePositions)+cap(inner.DbgCalls), 16)
}
