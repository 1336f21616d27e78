package convert

import (
	"reflect"
	"slices"

	"github.com/dispatch/dispatch/internal/fields"
)

// Merge returns current with the changes that e shows, as a value of the same
// type. current is the value whose plain form was sent. Whatever came back as it
// was sent keeps its Go original, and so do the fields that were never sent.
//
// If current is or holds a pointer, the result is written through it, and only
// if there is no fault. No other memory of current is written.
func (j *Job) Merge(current reflect.Value, e *Edit) (reflect.Value, *Fault) {
	if e.Returned == nil {
		return current, nil
	}
	m := newMerger(j.walk(), current, e)
	defer func() { m.moves = nil }()
	result := copyOf(current)
	changed, f := m.merge(result, e.Sent, e.Returned)
	if !changed || f != nil {
		return current, f
	}
	old, made := concrete(current), concrete(result)
	if old.Kind() != reflect.Pointer || old.IsNil() || typeOf(made) != old.Type() || made.IsNil() {
		return result, nil
	}
	if _, isMap := e.Returned.(map[string]any); isMap && m.goesByFields(old.Type().Elem()) && !m.hasMoved(e.Sent, e.Returned) {
		writeChangedFields(old.Elem(), made.Elem())
	} else {
		old.Elem().Set(made.Elem())
	}
	return current, nil
}

// writeChangedFields leaves alone the fields of the struct dst that data cannot
// set. One may be a mutex that others have begun to wait for since src was copied.
func writeChangedFields(dst, src reflect.Value) {
	s := fields.Of(dst.Type())
	settable := slices.Clip(s.Fields)
	if s.Squashed != nil {
		settable = append(settable, s.Squashed.Fields...)
	}
	if remain := remainOf(s); remain != nil {
		settable = append(settable, *remain)
	}
	for _, field := range settable {
		to, from := dst, src
		for _, i := range field.Index {
			if to.Kind() == reflect.Struct { // an embedded pointer is written as a whole
				to, from = to.Field(i), from.Field(i)
			}
		}
		if to.CanSet() && !(from.Comparable() && from.Equal(to)) {
			to.Set(from)
		}
	}
}

// A merger walks a Go value beside the plain form that was sent and the one that
// came back. Both have passed a bridge's limits, so only new parts count against
// the walker's.
//
// Its methods take a slot: a shallow copy of a part of the Go value, which they
// may set. What the slot refers to is the caller's, and is copied before a change.
type merger struct {
	*walker
	likeness
	plain *plainer
	edit  *Edit

	current   reflect.Value
	originals map[identity]original // by the identity of what was sent; made on demand
	replacing identity              // of the container that is being converted afresh
}

func newMerger(w *walker, current reflect.Value, e *Edit) *merger {
	m := &merger{walker: w, likeness: likenessOf(e), plain: w.c.plainer(Form{Objects: true}), edit: e, current: current}
	w.results, w.keepsObjects = &Hints{Lua: e.Via == Lua}, true
	if e.Hints != nil {
		w.results.maps = e.Hints.maps
	}
	if e.origins != nil {
		w.moves = m
	}
	return m
}

func copyOf(v reflect.Value) reflect.Value {
	slot := reflect.New(v.Type()).Elem()
	slot.Set(v)
	return slot
}

func (m *merger) merge(slot reflect.Value, sent, back any) (changed bool, _ *Fault) {
	if m.hasMoved(sent, back) {
		return true, m.fill(slot, back)
	}
	return m.mergeInPlace(slot, sent, back)
}

// mergeInPlace is merge for a back that is known to stem from sent.
func (m *merger) mergeInPlace(slot reflect.Value, sent, back any) (changed bool, _ *Fault) {
	sentMap, isMap := asMap(sent)
	sentList, isList := sent.([]any)
	backMap, stillMap := m.returnedMap(back, slot)
	backList, stillList := m.returnedList(back)
	isMap, isList = isMap && stillMap, isList && stillList

	switch t := slot.Type(); {
	case !isMap && !isList:
	case t.Kind() == reflect.Interface && !slot.IsNil():
		return m.mergeInterface(slot, sent, back)
	case t.Kind() == reflect.Pointer && !slot.IsNil():
		inner := copyOf(slot.Elem())
		changed, f := m.mergeInPlace(inner, sent, back)
		if changed && f == nil {
			slot.Set(inner.Addr())
		}
		return changed, f
	case isMap && m.goesByFields(t):
		return m.mergeStruct(slot, sentMap, backMap)
	case m.plain.hasOwnForm(t):
	case isMap && t.Kind() == reflect.Map:
		return m.mergeMap(slot, sentMap, backMap)
	case isList && isSequence(t) && slot.Len() == len(sentList):
		return m.mergeList(slot, sentList, backList)
	}
	if m.same(sent, back) {
		return false, nil
	}
	return true, m.replace(slot, sent, back)
}

func asMap(plain any) (map[string]any, bool) {
	if entries, ok := plain.(IntMap); ok {
		return entries, true
	}
	entries, ok := plain.(map[string]any)
	return entries, ok
}

// returnedMap returns back as a map, which in Lua a list may be too.
func (m *merger) returnedMap(back any, slot reflect.Value) (map[string]any, bool) {
	if list, ok := back.([]any); ok && m.via == Lua {
		t := typeOf(concrete(slot))
		if len(list) == 0 || t != nil && pointee(t).Kind() == reflect.Map && isNumber(pointee(t).Key()) {
			return keyedFromOne(list), true
		}
	}
	return asMap(back)
}

func (m *merger) returnedList(back any) ([]any, bool) {
	list, ok := back.([]any)
	return list, ok || m.via == Lua && isEmptyContainer(back)
}

// goesByFields reports whether a change to the plain form of t is a change to
// its fields. It is not if t both writes and reads a form of its own.
func (m *merger) goesByFields(t reflect.Type) bool {
	if t.Kind() != reflect.Struct || fields.Of(t).Opaque {
		return false
	}
	conv := m.c.lookup(query{objectType, t, AsElement})
	return !m.plain.hasOwnForm(t) || conv.walks
}

// replace sets slot to back, which differs from what was sent.
func (m *merger) replace(slot reflect.Value, sent, back any) *Fault {
	old := copyOf(slot)
	if held := concrete(old); slot.Kind() == reflect.Interface && held.IsValid() && m.areOfOneKind(sent, back) {
		// An int that went from 3 to 4 is still an int.
		if kept := reflect.New(held.Type()).Elem(); m.convertAfresh(kept, back) == nil {
			slot.Set(kept)
			return nil
		}
	}
	f := m.convertAfresh(slot, back)
	if _, isMap := asMap(sent); f == nil && isMap && slot.Kind() == reflect.Struct {
		m.keepHidden(slot, old)
	}
	return f
}

// keepHidden gives the struct slot, which has read itself from what came back,
// the fields of old that data cannot see, unless its form depends on them.
func (m *merger) keepHidden(slot, old reflect.Value) {
	for _, field := range fields.Of(slot.Type()).Fields {
		value, err := slot.FieldByIndexErr(field.Index)
		if err != nil {
			value = reflect.Zero(field.Type)
		}
		dst, f := reach(old, &field, true)
		if f != nil {
			return
		}
		dst.Set(value)
	}
	want, f := m.plain.value(slot)
	got, g := m.plain.value(old)
	if f == nil && g == nil && reflect.DeepEqual(want, got) {
		slot.Set(old)
	}
}

// convertAfresh sets slot to back, whatever original that has.
func (m *merger) convertAfresh(slot reflect.Value, back any) *Fault {
	defer func(outer identity) { m.replacing = outer }(m.replacing)
	m.replacing, _ = containerIdentity(back)
	back, f := m.unround(back)
	if f != nil {
		return f
	}
	slot.SetZero()
	return m.convert(slot, reflect.ValueOf(back), AsElement)
}

// fill sets slot to back, which has no partner in its place.
func (m *merger) fill(slot reflect.Value, back any) *Fault {
	if moved, f := m.placeMoved(slot, back); moved {
		return f
	}
	return m.convertAfresh(slot, back)
}

func (m *merger) mergeInterface(slot reflect.Value, sent, back any) (changed bool, f *Fault) {
	inner := copyOf(slot.Elem())
	if pointee(inner.Type()).Kind() == reflect.Struct && m.isUnrelated(sent, back) {
		return true, m.convertAfresh(slot, back)
	}
	changed, f = m.mergeInPlace(inner, sent, back)
	if f != nil && !f.isLimit() && !f.final && slot.NumMethod() == 0 {
		// A []int that has gained some text can go on as a []any.
		if loose, ok := m.loosen(slot.Elem()); ok {
			inner = loose
			changed, f = m.mergeInPlace(inner, sent, back)
		}
	}
	if f != nil {
		f.final = true
	} else if changed {
		slot.Set(inner)
	}
	return changed, f
}

// isUnrelated reports whether back is a new map that has none of sent's keys.
func (m *merger) isUnrelated(sent, back any) bool {
	sentMap, _ := asMap(sent)
	backMap, _ := asMap(back)
	for key := range backMap {
		if _, shared := sentMap[key]; shared {
			return false
		}
	}
	_, hasOrigin := m.originOf(back)
	return len(backMap) > 0 && !hasOrigin
}

// loosen returns a slot with the elements of v in a []any or a map[string]any.
func (m *merger) loosen(v reflect.Value) (reflect.Value, bool) {
	switch t := v.Type(); {
	case t == listType, t == objectType, m.plain.hasOwnForm(t):
	case isSequence(t):
		items := make([]any, v.Len())
		for i := range items {
			items[i] = v.Index(i).Interface()
		}
		return reflect.ValueOf(&items).Elem(), true
	case t.Kind() == reflect.Map:
		keys, f := m.keysByName(v)
		entries := make(map[string]any, len(keys))
		for name, key := range keys {
			entries[name] = v.MapIndex(key).Interface()
		}
		return reflect.ValueOf(&entries).Elem(), f == nil
	}
	return v, false
}
