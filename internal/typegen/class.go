package typegen

import (
	"cmp"
	"path"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/dispatch/dispatch/internal/convert"
	"github.com/dispatch/dispatch/internal/fields"
	"github.com/dispatch/dispatch/internal/show"
)

// newClass returns a class whose name is free. Where two packages have the same
// name for a type, the second gets its package's in front.
func (s *speller) newClass(pkgPath, name, suffix string) *class {
	isFree := func(name string) bool { return !s.taken[name] && !s.isReserved(name) }
	base := cmp.Or(typeName(name), "Value") + suffix
	if !isFree(base) && pkgPath != "" {
		base = typeName(path.Base(pkgPath) + " " + base)
	}
	c := &class{name: base}
	for n := 2; !isFree(c.name); n++ {
		c.name = base + strconv.Itoa(n)
	}
	s.taken[c.name] = true
	s.classes = append(s.classes, c)
	return c
}

// classFor returns the class of u, and has fill complete it if it is new.
func (s *speller) classFor(u use, suffix string, fill func(*class)) *class {
	if c, ok := s.named[u]; ok {
		return c
	}
	c := s.newClass(u.typ.PkgPath(), cmp.Or(withoutPackages(u.typ.Name()), s.context), suffix)
	if u.typ.Name() != "" {
		c.goName = withoutPackages(show.Type(u.typ))
	}
	s.named[u] = c
	defer func(open []reflect.Type, context string) { s.open, s.context = open, context }(s.open, s.context)
	s.open = nil // a class can refer to itself by name
	fill(c)
	return c
}

func (s *speller) structure(t reflect.Type, dir direction) *class {
	if dir == toGo {
		return s.classFor(use{t, dir}, "Input", func(c *class) { s.addInputs(c, fields.Of(t)) })
	}
	return s.classFor(use{t, dir}, "", func(c *class) {
		for _, f := range fields.Of(t).Fields {
			if s.context = c.name + " " + f.Name; !f.Ambiguous {
				c.fields = append(c.fields, field{f.Name, s.spell(f.Type, dir), mayBeAbsent(t, f)})
			}
		}
	})
}

func mayBeAbsent(t reflect.Type, f fields.Field) bool {
	for depth := 1; depth < len(f.Index); depth++ {
		if t.FieldByIndex(f.Index[:depth]).Type.Kind() == reflect.Pointer {
			return true
		}
	}
	return f.OmitZero || f.OmitEmpty && f.Type.Kind() != reflect.Struct
}

// addInputs adds the keys that set the fields of a struct. Go takes any case, but
// to list them all is impossible, so a field Name is here as Name and name.
func (s *speller) addInputs(c *class, of *fields.Struct) {
	c.open = c.open || of.Remain != nil
	for i, f := range of.Fields {
		s.context = strings.TrimSuffix(c.name, "Input") + " " + f.Name
		for _, key := range []string{f.Name, convert.ScriptName(f.Name)} {
			if !slices.Equal(of.Match(key), []int{i}) || slices.ContainsFunc(c.fields, func(f field) bool { return f.name == key }) {
				continue
			}
			choices := []string{s.spellPresent(f.Type, toGo), s.null()}
			if f.Quoted && !s.conv.Text {
				choices = slices.Insert(choices, 1, "string")
			}
			c.fields = append(c.fields, field{key, s.either(choices...), true})
		}
	}
	if of.Squashed != nil {
		s.addInputs(c, of.Squashed)
	}
}

// object returns the class of an Object with the methods of the interface t.
func (s *speller) object(t reflect.Type) *class {
	return s.classFor(use{typ: t}, "", func(c *class) {
		for m := range t.Methods() {
			if s.context = c.name + " " + m.Name; m.IsExported() {
				sig := signatureOf(m.Type)
				c.methods = append(c.methods, method{convert.ScriptName(m.Name), s.params(sig, toGo), s.results(sig.results, toScript)})
			}
		}
	})
}
