package outlet

import (
	"context"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
)

func TestASendSaysWhatBecameOfItsValue(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		life, end := context.WithCancel(t.Context())
		o := New[int](life, 1)
		send := func(ctx context.Context, v int) []any {
			ctx, dropped := WatchDrops(ctx)
			err := o.Send(ctx, v)
			return []any{err, dropped.Load()}
		}
		assert.Equal(t, []any{nil, false}, send(t.Context(), 1))

		impatient, cancel := context.WithCancel(t.Context())
		cancel()
		assert.Equal(t, []any{context.Canceled, false}, send(impatient, 2))

		waiting := make(chan []any)
		go func() { waiting <- send(t.Context(), 3) }()
		synctest.Wait()
		end()
		assert.Equal(t, []any{nil, true}, <-waiting)

		o.Close()
		assert.Equal(t, []any{nil, true}, send(t.Context(), 4))
		assert.Equal(t, []int{1, 0}, []int{<-o.Values(), <-o.Values()})
	})
}

func TestABufferThatNoChannelCanHaveIsRefused(t *testing.T) {
	assert.Nil(t, New[int](t.Context(), -1))
}
