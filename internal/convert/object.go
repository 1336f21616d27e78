package convert

import (
	"fmt"
	"reflect"
	"strings"
	"unicode"

	"github.com/dispatch/dispatch/internal/show"
)

// Exposed is the content of a dispatch.Object. It must not be changed.
type Exposed struct {
	Impl    any
	Type    reflect.Type // the interface that lists the methods
	Methods []Method     // in the order of their Go names
	Err     error        // why it is unusable, if it is
}

// A Method is a method of an Object.
type Method struct {
	Name string // in a script
	Func any    // bound to Impl
}

// Expose returns the methods of the interface t, as impl has them.
func Expose(t reflect.Type, impl any) *Exposed {
	x := &Exposed{Impl: impl, Type: t}
	receiver := reflect.ValueOf(impl)
	switch {
	case t.Kind() != reflect.Interface:
		x.Err = fmt.Errorf("the Object needs an interface that lists its methods, as in Expose[MyAPI], not %s", show.ShortType(t))
	case impl == nil || receiver.Kind() == reflect.Pointer && receiver.IsNil():
		x.Err = fmt.Errorf("the %s given to Expose is nil", show.ShortType(t))
	default:
		x.Methods, x.Err = methodsOf(t, receiver)
	}
	return x
}

func methodsOf(t reflect.Type, receiver reflect.Value) (methods []Method, _ error) {
	goNames := make(map[string]string)
	for m := range t.Methods() {
		if !m.IsExported() {
			continue
		}
		name := ScriptName(m.Name)
		if other, taken := goNames[name]; taken {
			return nil, fmt.Errorf("the methods %s and %s of %s would both be %s in a script", other, m.Name, show.ShortType(t), name)
		}
		goNames[name] = m.Name
		methods = append(methods, Method{name, receiver.MethodByName(m.Name).Interface()})
	}
	return methods, nil
}

// ScriptName returns the name of a method with its first word in lower case:
// Info is info, URLFor is urlFor, and IDs is ids.
func ScriptName(method string) string {
	name := []rune(method)
	end := 1
	for end < len(name) && unicode.IsUpper(name[end]) {
		end++
	}
	startsWord := end > 1 && end < len(name) && unicode.IsLower(name[end])
	isPlural := startsWord && name[end] == 's' && (end+1 == len(name) || !unicode.IsLower(name[end+1]))
	if startsWord && !isPlural {
		end--
	}
	return strings.ToLower(string(name[:end])) + string(name[end:])
}

var zeroObject = &Exposed{Err: fmt.Errorf("the Object is empty; make one with Expose")}

// ExposedOf returns the content of v, if that is a dispatch.Object.
func ExposedOf(v any) (*Exposed, bool) {
	if reflect.TypeOf(v) != Root.Object {
		return nil, false
	}
	if x := Root.Exposed(v); x != nil {
		return x, true
	}
	return zeroObject, true
}

// Relayed is the T of a Pipe or a First whose answer a bridge hands on. It is any,
// except that an Object stays one, and so does not show its implementation's fields.
type Relayed any

var relayedType = reflect.TypeFor[Relayed]()

// object comes before the rules: to Go, an Object is its implementation.
func (c chooser) object(q query) *Conversion {
	if q.to.Kind() != reflect.Interface && q.to.NumMethod() == 0 {
		return Never
	}
	conv := by(func(w *walker, dst, src reflect.Value) *Fault {
		x, _ := ExposedOf(src.Interface())
		if x.Err != nil {
			return refuse(BadValue, "%v", x.Err)
		}
		if w.keepsObjects && q.to == anyType {
			dst.Set(src)
			return nil
		}
		impl := reflect.ValueOf(x.Impl)
		if !impl.Type().AssignableTo(q.to) {
			return refuse(WrongType, "cannot use the Object's %s as %s", show.ShortType(impl.Type()), show.ShortType(q.to))
		}
		dst.Set(impl)
		return nil
	})
	if conv.Cost = costAssignable; q.to == anyType {
		conv.Cost = costAny
	}
	return conv
}

func (p *plainer) object(v reflect.Value) (any, *Fault) {
	switch x, _ := ExposedOf(v.Interface()); {
	case !p.Objects:
		return nil, refuse(WrongType, "an Object has no plain form: only a script in this process can use one")
	case x.Err != nil:
		return nil, refuse(BadValue, "%v", x.Err)
	}
	return v.Interface(), nil
}
