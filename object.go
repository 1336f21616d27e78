package dispatch

import (
	"reflect"

	"github.com/dispatch/dispatch/internal/convert"
)

// An Object is a Go value whose methods a script can call. Make one with
// [Expose], and hand it to a script as an argument, a result or a global.
//
// In the script each method has its first word in lower case: Info is log.info,
// and URLFor is log.urlFor. It is called as by [Dispatcher.Apply].
//
// A Go handler that is given an Object, by Go or by a script, gets the value that
// was exposed, even for a parameter of type any. Only a [Func], or a parameter of
// type Object, gets the Object itself. An Object cannot leave the process: for
// [Plain] and for JSON it is [ErrType].
type Object struct{ exposed *convert.Exposed }

// Expose returns an Object with the exported methods of the interface I, as impl
// has them. I must be an interface, so that no method is exposed by accident,
// such as an embedded mutex's Unlock.
//
// If I is no interface, impl is nil, or two methods would have one name in a
// script, then each use of the Object is an [ErrValue] that says so.
func Expose[I any](impl I) Object { return Object{convert.Expose(reflect.TypeFor[I](), impl)} }

// MarshalJSON returns [ErrType], so that encoding/json does not write an Object
// as {}.
func (o Object) MarshalJSON() ([]byte, error) { return defaultRules.conv.JSON(o, convert.Form{}) }
