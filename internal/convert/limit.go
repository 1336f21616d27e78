package convert

import (
	"cmp"
	"reflect"
)

// Limits bound the data that is walked. Zero means the default.
type Limits struct{ MaxDepth, MaxValues int }

const (
	defaultMaxDepth  = 100
	defaultMaxValues = 1 << 22
	// Cyclic data must meet the limit before it overflows the stack.
	highestMaxDepth = 50_000
)

func (l Limits) budget() budget {
	return budget{Limits: Limits{min(cmp.Or(l.MaxDepth, defaultMaxDepth), highestMaxDepth), cmp.Or(l.MaxValues, defaultMaxValues)}}
}

// A budget is how much of the limits a walk has used.
//
// Data that shares its parts can be tiny in memory and vast when walked, and to
// convert it up to the limit would take seconds and a gigabyte. So a walk that
// meets a large subtree for the second time pauses for a dry run over the whole,
// which visits each such subtree once and from then on only adds its size.
type budget struct {
	Limits
	depth, pointers, values int

	sizes  map[subtree]int // in values, of the large ones so far
	dry    bool            // this walk is the dry run
	dryRun func() *Fault   // nil once it has been made
}

// A subtree is a map, slice or pointer on its way to a type.
type subtree struct {
	address  any // as a pointer, which keeps the memory from being reused
	length   int
	from, to reflect.Type // to is nil for the plain form
}

const largeSubtree = 64 // values

func subtreeOf(v reflect.Value, to reflect.Type) subtree {
	s := subtree{address: v.UnsafePointer(), from: v.Type(), to: to}
	if v.Kind() == reflect.Slice {
		s.length = v.Len()
	}
	return s
}

// forDryRun returns the budget of a dry run that starts where b stands.
func (b *budget) forDryRun() budget {
	return budget{Limits: b.Limits, depth: b.depth, pointers: b.pointers, values: b.values, dry: true}
}

// measure runs walk, which takes v to the type to, and notes what that costs.
func (b *budget) measure(v reflect.Value, to reflect.Type, walk func() *Fault) *Fault {
	if k := v.Kind(); k != reflect.Map && k != reflect.Slice && k != reflect.Pointer {
		return walk()
	}
	if b.dry {
		if size, known := b.sizes[subtreeOf(v, to)]; known {
			return b.spend(size)
		}
	}
	before := b.values
	f := walk()
	if f.isLimit() {
		return f
	}
	if size := b.values - before; size >= largeSubtree {
		f = cmp.Or(b.note(subtreeOf(v, to), size), f)
	}
	if b.dry {
		return nil // any other fault is for the real walk to find
	}
	return f
}

// note remembers the size of s, and makes the dry run if s is not new.
func (b *budget) note(s subtree, size int) *Fault {
	if b.sizes == nil {
		b.sizes = make(map[subtree]int)
	}
	_, again := b.sizes[s]
	b.sizes[s] = size
	if dryRun := b.dryRun; again && dryRun != nil {
		b.dryRun = nil
		if f := dryRun(); f.isLimit() {
			return &Fault{Kind: f.Kind, Text: f.Text, Option: f.Option}
		}
	}
	return nil
}

// enter accounts for a container of n values, before any is allocated.
func (b *budget) enter(n int) *Fault {
	if b.depth >= b.MaxDepth {
		return b.tooDeep()
	}
	f := b.spend(n)
	if f == nil {
		b.depth++
	}
	return f
}

func (b *budget) leave() { b.depth-- }

func (b *budget) spend(n int) *Fault {
	if n > b.MaxValues-b.values {
		f := refuse(OverLimit, "the data holds more than %d values", b.MaxValues)
		f.Option = "WithMaxValues"
		return f
	}
	b.values += n
	return nil
}

// follow accounts for a pointer. Pointers are no levels, but they too can form
// a cycle, so there may be only a few for each level.
func (b *budget) follow() *Fault {
	if b.pointers >= 2*b.MaxDepth+8 {
		return b.tooDeep()
	}
	b.pointers++
	return nil
}

func (b *budget) unfollow() { b.pointers-- }

func (b *budget) tooDeep() *Fault {
	f := refuse(OverLimit, "the data is cyclic or more than %d levels deep", b.MaxDepth)
	f.Option = "WithMaxDepth"
	return f
}
