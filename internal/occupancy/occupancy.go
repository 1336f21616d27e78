// Package occupancy counts the dispatches that use a scope's handlers, so that
// the scope can clean up after the last of them.
package occupancy

import "sync/atomic"

// A Count is how many dispatches are inside a scope's handlers, how many are on
// their way to one, and how the scope has ended. The zero Count is that of an
// open scope. It is safe for concurrent use.
//
// All of that is one word, so that whoever makes the last change sees it. A
// method that returns vacant reports that the scope has ended and nobody can be
// in its handlers again. More than one call may report that.
type Count struct{ word atomic.Uint64 }

const (
	inside   = 1 << 0
	coming   = 1 << 31
	replaced = 1 << 62
	closed   = 1 << 63
)

// Those that are on their way to the handlers of a closed scope will skip them.
func isVacant(word uint64) bool {
	return word >= replaced && (word == replaced || word >= closed && word%coming == 0)
}

// Announce counts a dispatch that may reach the handlers later. It returns false
// if that comes too late for a replaced scope. Either way Withdraw must follow.
func (c *Count) Announce() bool { return c.word.Add(coming)&replaced == 0 }

// Withdraw undoes Announce.
func (c *Count) Withdraw() (vacant bool) { return isVacant(c.word.Add(^uint64(coming - 1))) }

// Enter counts a dispatch that is about to use a handler, and reports whether
// the scope is still open. If not, only an announced dispatch may go on, and only
// with a handler that it finds alive after this. Either way Leave must follow.
func (c *Count) Enter() (open bool) { return c.word.Add(inside) < replaced }

// Leave undoes Enter.
func (c *Count) Leave() (vacant bool) { return isVacant(c.word.Add(^uint64(inside - 1))) }

// Close ends a scope whose handlers are dead.
func (c *Count) Close() (vacant bool) { return isVacant(c.word.Or(closed) | closed) }

// Replace ends a scope whose handlers the announced dispatches still call.
func (c *Count) Replace() (vacant bool) { return isVacant(c.word.Or(replaced) | replaced) }
