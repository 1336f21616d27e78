package convert

import (
	"maps"
	"reflect"
	"slices"

	"github.com/dispatch/dispatch/internal/fields"
	"github.com/dispatch/dispatch/internal/show"
)

func (m *merger) mergeStruct(slot reflect.Value, sent, back map[string]any) (changed bool, _ *Fault) {
	t, s := slot.Type(), fields.Of(slot.Type())
	setBy := make([]string, len(s.Fields))
	var extras []extra
	for _, key := range slices.Sorted(maps.Keys(back)) {
		before, wasSent := sent[key]
		i, f := matchSent(s, t, key)
		switch {
		case i >= 0 && setBy[i] != "":
			return false, refuseTwoKeys(key, setBy[i], t, s.Fields[i]).settled()
		case i >= 0:
			if setBy[i] = key; !wasSent {
				before = sent[s.Fields[i].Name] // it has come back in another spelling
			}
			var differs bool
			differs, f = m.mergeField(slot, &s.Fields[i], before, back[key])
			changed = changed || differs
		case wasSent && m.same(before, back[key]):
			f = nil
		case f != nil:
		case takesExtra(s, key):
			extras = append(extras, extra{key, reflect.ValueOf(back[key])})
		default:
			f = m.unknownKey(s, t, key)
		}
		if f != nil {
			return false, f.under(show.KeyStep(key))
		}
	}
	for _, key := range slices.Sorted(maps.Keys(sent)) {
		if i, _ := matchSent(s, t, key); i >= 0 && setBy[i] == "" {
			differs, f := m.mergeField(slot, &s.Fields[i], sent[key], nil)
			if changed = changed || differs; f != nil {
				return false, f.under(show.KeyStep(key))
			}
		}
	}
	if extras != nil {
		return true, m.setExtras(s, slot, extras, true)
	}
	return changed, nil
}

// matchSent is match, but a key as Plain writes it names that field alone.
func matchSent(s *fields.Struct, t reflect.Type, key string) (int, *Fault) {
	for _, i := range s.Match(key) {
		if s.Fields[i].Name == key && !s.Fields[i].Ambiguous {
			return i, nil
		}
	}
	return match(s, t, key)
}

// mergeField takes nil for a key that is absent.
func (m *merger) mergeField(outer reflect.Value, field *fields.Field, sent, back any) (changed bool, f *Fault) {
	if !isContainer(sent) && m.same(sent, back) {
		return false, nil
	}
	slot := reflect.New(field.Type).Elem()
	if value, err := outer.FieldByIndexErr(field.Index); err == nil && sent != nil && back != nil {
		slot.Set(value)
	}
	switch _, isText := back.(string); {
	case back == nil:
		changed = true
	case isText && field.Quoted && isQuotable(field.Type):
		slot.SetZero()
		changed, f = true, m.convertField(slot, field, reflect.ValueOf(back))
	default:
		changed, f = m.merge(slot, sent, back)
	}
	if !changed || f != nil {
		return false, f
	}
	dst, f := reach(outer, field, true)
	if f == nil {
		dst.Set(slot)
	}
	return true, f
}

func (m *merger) mergeMap(slot reflect.Value, sent, back map[string]any) (changed bool, _ *Fault) {
	keys, f := m.keysByName(slot)
	if f != nil {
		return false, f
	}
	entries := reflect.MakeMapWithSize(slot.Type(), len(back))
	for name, key := range keys {
		switch _, kept := back[name]; {
		case kept:
		case m.via == Lua && sent[name] == nil:
			entries.SetMapIndex(key, slot.MapIndex(key))
		default:
			changed = true
		}
	}
	value := reflect.New(slot.Type().Elem()).Elem()
	for _, name := range slices.Sorted(maps.Keys(back)) {
		key, known := keys[name]
		differs := true
		if known {
			value.Set(slot.MapIndex(key))
			differs, f = m.merge(value, sent[name], back[name])
		} else if key, f = m.newKey(slot.Type().Key(), name); f == nil {
			f = m.fill(value, back[name])
		}
		if f != nil {
			return false, f.under(show.KeyStep(name))
		}
		if f := addEntry(entries, key, value); f != nil {
			return false, f.settled()
		}
		changed = changed || differs
	}
	if changed {
		slot.Set(entries)
	}
	return changed, nil
}

// keysByName returns the keys of the map v by their plain spelling.
func (m *merger) keysByName(v reflect.Value) (map[string]reflect.Value, *Fault) {
	keys := make(map[string]reflect.Value, v.Len())
	for key := range v.Seq() {
		name, f := m.plain.key(key)
		if f != nil {
			return nil, f
		}
		keys[name] = key
	}
	return keys, nil
}

func (m *merger) newKey(t reflect.Type, name string) (reflect.Value, *Fault) {
	key := reflect.New(t).Elem()
	return key, asKeyFault(key, m.convert(key, reflect.ValueOf(name), asKey))
}

func (m *merger) mergeList(slot reflect.Value, sent, back []any) (changed bool, _ *Fault) {
	items := reflect.New(slot.Type()).Elem()
	if f := checkLength(items, len(back)); f != nil {
		return false, f
	}
	if items.Kind() == reflect.Slice {
		makeSlice(items, len(back))
	}
	changed = len(back) != len(sent)
	for i, partner := range m.pair(sent, back) {
		var f *Fault
		differs := partner != i
		if partner < 0 {
			f = m.fill(items.Index(i), back[i])
		} else {
			var edited bool
			items.Index(i).Set(slot.Index(partner))
			edited, f = m.mergeInPlace(items.Index(i), sent[partner], back[i])
			differs = differs || edited
		}
		if f != nil {
			return false, f.under(show.IndexStep(i))
		}
		changed = changed || differs
	}
	if changed {
		slot.Set(items)
	}
	return changed, nil
}
