package bridge

import (
	"context"
	"fmt"

	"github.com/dispatch/dispatch"
)

// MaxDepth is how many dispatches may nest through bridges.
const MaxDepth = 100

// ErrTooDeep is the ErrLimit for nesting beyond MaxDepth.
var ErrTooDeep = fmt.Errorf("%w: dispatches are nested more than %d deep", dispatch.ErrLimit, MaxDepth)

type depthKey struct{}

// Depth returns how many bridges the dispatch of ctx has come through.
func Depth(ctx context.Context) int {
	depth, _ := ctx.Value(depthKey{}).(int)
	return depth
}

// WithDepth returns a context whose Depth is depth.
func WithDepth(ctx context.Context, depth int) context.Context {
	return context.WithValue(ctx, depthKey{}, depth)
}
