package randvalue_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/dispatch/dispatch/internal/convert"
	"github.com/dispatch/dispatch/internal/randvalue"
)

func TestAPageDependsOnItsSeedAlone(t *testing.T) {
	for _, via := range []convert.Language{convert.JavaScript, convert.Lua} {
		for seed := range uint64(20) {
			page := randvalue.New(seed, via).Page()
			assert.Equal(t, page, randvalue.New(seed, via).Page())
			assert.NotEqual(t, page, randvalue.New(seed+1, via).Page())
		}
	}
}
