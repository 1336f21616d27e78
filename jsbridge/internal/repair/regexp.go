package repair

import (
	"reflect"
	"strings"
	"unicode/utf16"

	"github.com/dop251/goja"
	"github.com/dop251/goja/ast"
)

// Compile compiles tree with its regular expressions mended. It changes tree,
// whose depth the caller has checked.
func Compile(tree *ast.Program) (*goja.Program, error) {
	originals := make(map[*ast.RegExpLiteral]string)
	if mayHaveSurrogates(tree.File.Source()) {
		eachRegExp(reflect.ValueOf(tree.Body), func(re *ast.RegExpLiteral) {
			if mended, ok := mendPattern(utf16.Encode([]rune(re.Pattern)), strings.Contains(re.Flags, "u")); ok {
				originals[re], re.Pattern = re.Pattern, mended
			}
		})
	}
	program, err := goja.CompileAST(tree, false)
	if err == nil || len(originals) == 0 {
		return program, err
	}
	// The error should quote the pattern as it was written.
	for re, pattern := range originals {
		re.Pattern = pattern
	}
	if _, plain := goja.CompileAST(tree, false); plain != nil {
		return nil, plain
	}
	return nil, err
}

// mayHaveSurrogates spares most scripts and patterns any further work.
func mayHaveSurrogates(text string) bool {
	return strings.Contains(text, `\ud`) || strings.Contains(text, `\uD`) || strings.Contains(text, `\u{`) ||
		strings.ContainsFunc(text, func(c rune) bool { return c >= '\ufffd' }) // half a pair reads as U+FFFD
}

func eachRegExp(node reflect.Value, visit func(*ast.RegExpLiteral)) {
	switch node.Kind() {
	case reflect.Interface:
		eachRegExp(node.Elem(), visit)
	case reflect.Pointer:
		if re, ok := reflect.TypeAssert[*ast.RegExpLiteral](node); ok {
			visit(re)
		} else if node.Type() != declarationType {
			eachRegExp(node.Elem(), visit)
		}
	case reflect.Slice:
		for i := range node.Len() {
			eachRegExp(node.Index(i), visit)
		}
	case reflect.Struct:
		for i := range node.NumField() {
			if field := node.Field(i); field.CanInterface() {
				eachRegExp(field, visit)
			}
		}
	}
}

// A function lists its var declarations, which are in its body too.
var declarationType = reflect.TypeFor[*ast.VariableDeclaration]()

// mendRegExp applies mendPattern to the patterns that are made at run time, and
// lets source and toString show every pattern as it was written.
func (r *runtime) mendRegExp() {
	prototype := r.prototype("RegExp")
	var storedSource native
	r.wrapAccessor(prototype, "source", "get", func(get native) native {
		storedSource = get
		return func(c goja.FunctionCall) goja.Value {
			source, _ := asWritten(get(c))
			return plainSlashes(source)
		}
	})
	r.wrap(prototype, "toString", func(native) native {
		return func(c goja.FunctionCall) goja.Value {
			re, slash := c.This.ToObject(r.Runtime), r.ToValue("/").(goja.String)
			return slash.Concat(r.text(re.Get("source"))).Concat(slash).Concat(r.text(re.Get("flags")))
		}
	})

	// A RegExp is first made as it was written, so that goja reports its errors.
	compile := method(prototype, "compile")
	mend := func(re goja.Value) goja.Value {
		source, wasMended := asWritten(call(storedSource, re))
		if !mayHaveSurrogates(source.String()) {
			return re
		}
		flags := r.text(re.(*goja.Object).Get("flags"))
		if mended, ok := mendPattern(unitsOf(source), strings.Contains(flags.String(), "u")); ok {
			call(compile, re, r.ToValue(mended), flags)
		} else if wasMended { // for other flags
			call(compile, re, source, flags)
		}
		return re
	}
	r.wrap(prototype, "compile", func(native) native {
		return func(c goja.FunctionCall) goja.Value { return mend(compile(c)) }
	})
	construct := r.replaceRegExpClass(mend)

	// These make a RegExp of a string.
	for _, name := range [...]string{"match", "matchAll", "search"} {
		flags := goja.Undefined()
		if name == "matchAll" {
			flags = r.ToValue("g")
		}
		r.wrap(r.prototype("String"), name, func(original native) native {
			return func(c goja.FunctionCall) goja.Value {
				if pattern := c.Argument(0); goja.IsString(pattern) && mayHaveSurrogates(pattern.String()) {
					return call(original, c.This, construct(nil, pattern, flags))
				}
				return original(c)
			}
		})
	}
}

// plainSlashes is for the source of a pattern, which packages copy into such
// things as JSON schemas. goja spells a slash \u002f there, even in a class.
func plainSlashes(source goja.String) goja.String {
	const slash = `\u002f`
	if !strings.Contains(source.String(), slash) {
		return source
	}
	var out []uint16
	inClass := false
	for rest := unitsOf(source); len(rest) > 0; {
		size := 1
		switch rest[0] {
		case '[', ']':
			inClass = rest[0] == '['
		case '\\':
			size = min(2, len(rest))
			if len(rest) >= len(slash) && string(utf16.Decode(rest[:len(slash)])) == slash {
				if !inClass {
					out = append(out, '\\')
				}
				out, rest = append(out, '/'), rest[len(slash):]
				continue
			}
		}
		out, rest = append(out, rest[:size]...), rest[size:]
	}
	return goja.StringFromUTF16(out)
}

// A constructor that is written in Go cannot tell whether new was used.
var regExpClass = goja.MustCompile("", `construct => function RegExp(pattern, flags) {
	if (!new.target && flags === undefined && pattern?.constructor === RegExp) return pattern
	return construct(new.target ?? RegExp, pattern, flags)
}`, true)

// replaceRegExpClass makes the global RegExp pass what it makes through mend.
func (r *runtime) replaceRegExpClass(mend func(goja.Value) goja.Value) (construct func(class *goja.Object, args ...goja.Value) *goja.Object) {
	original, prototype := r.global("RegExp"), r.prototype("RegExp")
	constructOriginal, _ := goja.AssertConstructor(original)
	construct = func(class *goja.Object, args ...goja.Value) *goja.Object {
		re, err := constructOriginal(class, args...)
		must(err)
		return mend(re).(*goja.Object)
	}
	class := call(r.run(regExpClass).Export().(native), nil, r.ToValue(func(c goja.FunctionCall) goja.Value {
		return construct(c.Argument(0).(*goja.Object), c.Arguments[1:]...)
	})).(*goja.Object)
	must(class.DefineDataProperty("prototype", prototype, goja.FLAG_FALSE, goja.FLAG_FALSE, goja.FLAG_FALSE))
	must(class.DefineDataProperty("escape", original.Get("escape"), goja.FLAG_TRUE, goja.FLAG_TRUE, goja.FLAG_FALSE))
	// With any species but its own, goja compiles the pattern anew for each split.
	species := r.ToValue(func(c goja.FunctionCall) goja.Value {
		if c.This == class {
			return original
		}
		return c.This
	})
	must(class.DefineAccessorPropertySymbol(goja.SymSpecies, species, nil, goja.FLAG_TRUE, goja.FLAG_FALSE))
	must(prototype.Set("constructor", class))
	must(r.Set("RegExp", class))
	return construct
}

// text returns String(v). A nil v is undefined.
func (r *runtime) text(v goja.Value) goja.String {
	if v == nil {
		v = goja.Undefined()
	}
	if s, ok := v.(goja.String); ok {
		return s
	}
	return r.ToValue(v.String()).(goja.String)
}

func unitsOf(s goja.String) []uint16 {
	units := make([]uint16, s.Length())
	for i := range units {
		units[i] = s.CharAt(i)
	}
	return units
}
