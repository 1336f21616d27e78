package bridge

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestDurableMarkReachesDerivedContexts(t *testing.T) {
	assert.False(t, IsDurable(t.Context()))
	assert.True(t, IsDurable(context.WithoutCancel(WithDurable(t.Context()))))
}
