package occupancy

import (
	"context"
	"io"
	"testing"

	"github.com/stretchr/testify/assert"
)

func isDone(c *Count) bool {
	ended, cancel := context.WithCancel(context.Background())
	cancel()
	return c.Wait(ended) == nil
}

func TestAClosedScopeWaitsForThoseInside(t *testing.T) {
	var c Count
	var coming Visit
	assert.True(t, coming.Begin(Path{}.Prepend(&c, 0, 1)))
	assert.True(t, c.Enter())
	c.Close()
	assert.False(t, isDone(&c))
	c.Leave()
	assert.True(t, isDone(&c), "the one that is coming will find the handlers dead")
	assert.False(t, c.Enter())
	c.Leave()
	coming.End()
}

func TestAReplacedScopeWaitsForThoseThatAreComing(t *testing.T) {
	var a, b, c Count
	path := Path{}.Prepend(&c, 3, 1).Prepend(&b, 2, 1).Prepend(&b, 1, 1).Prepend(nil, 1, 1).Prepend(&a, 0, 1)
	var v, late Visit
	assert.True(t, v.Begin(path))
	released := 0
	for _, count := range []*Count{&a, &b, &c} {
		count.Replace(func() { released++ })
	}
	assert.False(t, late.Begin(path))
	for step, count := range []*Count{&a, &b, &b} {
		v.MoveTo(count, step)
		assert.Equal(t, min(step, 1), released)
	}
	v.Commit()
	assert.Equal(t, []bool{true, false, true}, []bool{isDone(&a), isDone(&b), isDone(&c)})
	v.End()
	v.End()
	assert.Equal(t, 3, released)
}

func TestDeferredFuncsRunInReverse(t *testing.T) {
	var c Count
	c.Defer(func() error { return io.EOF })
	c.Defer(func() error { return nil })
	c.Defer(func() error { return io.ErrNoProgress })
	c.Close()
	assert.Equal(t, []error{io.ErrNoProgress, io.EOF}, c.Wait(t.Context()))
	c.Defer(func() error { return io.ErrShortWrite })
	assert.Len(t, c.Wait(t.Context()), 3)
}

func TestAPassLetsOneCallThrough(t *testing.T) {
	var p Pass
	var c Count
	revoke := func(use uint64) []bool {
		wasUsed, isRunning := p.Revoke(use, &c)
		return []bool{wasUsed, isRunning}
	}
	skipped := p.Issue()
	assert.Equal(t, []bool{false, false}, revoke(skipped))

	use := p.Issue()
	assert.Equal(t, []bool{false, true, false}, []bool{p.Start(skipped), p.Start(use), p.Start(use)})
	p.Finish(use, &c)
	assert.Equal(t, []bool{true, false}, revoke(use))

	use = p.Issue()
	assert.True(t, p.Start(use))
	assert.Equal(t, []bool{true, true}, revoke(use))
	c.Close()
	assert.False(t, isDone(&c))
	p.Finish(use, &c)
	assert.True(t, isDone(&c))
}
