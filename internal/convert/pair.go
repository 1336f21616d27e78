package convert

import (
	"reflect"

	"github.com/dispatch/dispatch/internal/fields"
)

// This file finds the original of a part that came back: by identity wherever
// it was in the value, or by equal content within its list.

// An original is a part of the Go value, with its plain form as it was sent.
type original struct {
	value reflect.Value
	sent  any
}

// originOf returns the identity of the sent container that back is.
func (m *merger) originOf(back any) (identity, bool) {
	if m.edit.origins == nil {
		return identity{}, false
	}
	id, _ := containerIdentity(back)
	origin, ok := m.edit.origins[id]
	return origin, ok
}

// hasMoved reports whether back is a container that was sent in another place.
func (m *merger) hasMoved(sent, back any) bool {
	origin, ok := m.originOf(back)
	if !ok {
		return false
	}
	here, _ := containerIdentity(sent)
	return origin != here
}

// placeMoved sets slot to the original of back, with back's changes. It returns
// false if there is no original that slot can hold.
func (m *merger) placeMoved(slot reflect.Value, back any) (bool, *Fault) {
	origin, ok := m.originOf(back)
	if id, _ := containerIdentity(back); !ok || id == m.replacing {
		return false, nil
	}
	if m.originals == nil {
		m.originals = make(map[identity]original)
		m.index(detached(m.current), m.edit.Sent)
	}
	o, ok := m.originals[origin]
	switch {
	case !ok:
		return false, nil
	case o.value.Type().AssignableTo(slot.Type()):
		slot.Set(o.value)
	case o.value.Type() == reflect.PointerTo(slot.Type()):
		slot.Set(o.value.Elem())
	case reflect.PointerTo(o.value.Type()) == slot.Type():
		allocated(slot).Set(o.value)
	default:
		return false, nil
	}
	_, f := m.mergeInPlace(slot, o.sent, back)
	return true, f
}

// detached returns v or, for a pointer, one to a copy. Merge writes through the
// outermost pointer, so a result that held it would come to hold itself.
func detached(v reflect.Value) reflect.Value {
	if v = concrete(v); v.Kind() == reflect.Pointer && !v.IsNil() {
		return copyOf(v.Elem()).Addr()
	}
	return v
}

// index notes the original of each container in sent, the plain form of v.
func (m *merger) index(v reflect.Value, sent any) {
	id, ok := containerIdentity(sent)
	if v = concrete(v); !ok || !v.IsValid() || v.Kind() == reflect.Pointer && v.IsNil() {
		return
	}
	m.originals[id] = original{v, sent}
	for v.Kind() == reflect.Pointer || v.Kind() == reflect.Interface {
		v = v.Elem()
	}
	entries, _ := asMap(sent)
	switch items, _ := sent.([]any); {
	case !v.IsValid() || m.plain.hasOwnForm(v.Type()):
	case v.Kind() == reflect.Struct:
		for _, field := range fields.Of(v.Type()).Fields {
			if value, err := v.FieldByIndexErr(field.Index); err == nil {
				m.index(value, entries[field.Name])
			}
		}
	case v.Kind() == reflect.Map:
		keys, _ := m.keysByName(v)
		for name, key := range keys {
			m.index(v.MapIndex(key), entries[name])
		}
	case isSequence(v.Type()) && v.Len() == len(items):
		for i, item := range items {
			m.index(v.Index(i), item)
		}
	}
}

const (
	unpaired = -1
	foreign  = -2 // it was sent outside this list
)

// pair returns, for each element of back, the position in sent of its partner,
// or a negative number.
func (m *merger) pair(sent, back []any) []int {
	p := pairing{m.likeness, sent, back, make([]int, len(back)), make([]bool, len(sent))}
	var positions map[identity]int
	for i, item := range back {
		origin, ok := m.originOf(item)
		if p.partners[i] = unpaired; !ok {
			continue
		}
		if positions == nil {
			positions = positionsOf(sent)
		}
		if at, ok := positions[origin]; ok {
			p.join(i, at)
		} else {
			p.partners[i] = foreign
		}
	}
	// Of several equal elements, the one in the same place is the likeliest.
	n := min(len(sent), len(back))
	for i := 0; i < n && p.try(i, i); i++ {
	}
	for i := 1; i <= n && p.try(len(back)-i, len(sent)-i); i++ {
	}
	p.byContent()
	return p.partners
}

func positionsOf(list []any) map[identity]int {
	positions := make(map[identity]int, len(list))
	for i, item := range list {
		if id, ok := containerIdentity(item); ok {
			positions[id] = i
		}
	}
	return positions
}

type pairing struct {
	likeness
	sent, back []any
	partners   []int  // for each of back
	taken      []bool // for each of sent
}

func (p *pairing) join(i, at int) { p.partners[i], p.taken[at] = at, true }

// try pairs back[i] with sent[at] if it can, and reports whether back[i] is paired.
func (p *pairing) try(i, at int) bool {
	if p.partners[i] == unpaired && !p.taken[at] && p.same(p.sent[at], p.back[i]) {
		p.join(i, at)
	}
	return p.partners[i] != unpaired
}

// byContent pairs what is left, equal elements in their order.
func (p *pairing) byContent() {
	var waiting map[uint64][]int
	for i, item := range p.back {
		if p.partners[i] != unpaired {
			continue
		}
		if waiting == nil {
			waiting = p.leftOver()
		}
		h := p.hash(item)
		if queue := waiting[h]; len(queue) > 0 && p.try(i, queue[0]) {
			waiting[h] = queue[1:]
		}
	}
}

// leftOver returns the positions of the sent elements without a partner, by hash.
func (p *pairing) leftOver() map[uint64][]int {
	positions := make(map[uint64][]int)
	for at, item := range p.sent {
		if !p.taken[at] {
			h := p.hash(item)
			positions[h] = append(positions[h], at)
		}
	}
	return positions
}
