package convert

import (
	"database/sql/driver"
	"errors"
	"math/big"
	"net/url"
	"reflect"
	"slices"
	"strconv"

	"github.com/dispatch/dispatch/internal/number"
	"github.com/dispatch/dispatch/internal/show"
)

// A last resort takes a value that the twelve rules refuse. Programs count on
// those refusals to choose among overloads, so whoever converts is told when a
// last resort was needed, and prefers every handler that needs none.

// decideLastResort answers a query that the rules have turned down.
func (o *Options) decideLastResort(q query) Conversion {
	if o.ExactTypes {
		return *Never
	}
	conv := *chooser{Options: o, lastResorts: true}.choose(q)
	if !conv.Fits() && q.place&AsArgument != 0 && mayBeHinted(q) {
		conv = *by(func(w *walker, _, _ reflect.Value) *Fault { return w.c.lookup(q).Misfit(q.from, q.to) }) // for retry to make good
	}
	conv.LastResort = conv.Fits()
	return conv
}

var (
	urlType     = reflect.TypeFor[url.URL]()
	stringType  = reflect.TypeFor[string]()
	stringsType = reflect.TypeFor[[]string]()
	scannerType = reflect.TypeFor[scanner]()
)

// scanner is sql.Scanner, without that package's weight.
type scanner interface{ Scan(src any) error }

func (c chooser) lastResort(q query) *Conversion {
	text := q.from != nil && isText(q.from)
	switch {
	case q.place&AsAddress != 0: // each target below is a named type
	case text && q.to == errorType:
		return by(textToError)
	case text && q.to.Size() == 0 && isMessageAlone(q.to, false):
		return by(textToEmptyError)
	case text && q.to == urlType:
		return by(parseURL)
	case isScannable(q.from) && pointerImplements(q.to, scannerType):
		return by((*walker).scan)
	case c.takesFormValue(q):
		return by((*walker).convertFormValue)
	}
	return Never
}

// retry is for the last resorts that depend on the value. It returns f, the
// fault of the first try, unless one of them applies.
func (w *walker) retry(f *Fault, dst, src reflect.Value, p Place) *Fault {
	if w.c.ExactTypes || !src.IsValid() {
		return f
	}
	q := query{src.Type(), dst.Type(), p}
	if (chooser{Options: &w.c.Options}).takesFormValue(q) && src.Len() == 1 && !w.c.lookup(q).LastResort {
		return w.tryInstead(f, dst, src.Index(0), p) // for a target that also takes lists, such as net.IP
	}
	return w.retryByHints(f, dst, src, p)
}

// tryInstead converts other in place of a value that was refused with f, and
// returns f if that fails too.
func (w *walker) tryInstead(f *Fault, dst, other reflect.Value, p Place) *Fault {
	dst.SetZero()
	wouldNotFit := w.wouldNotFit // of which other says nothing
	again := w.convert(dst, other, p)
	w.wouldNotFit = wouldNotFit
	if again == nil || again.isLimit() || f.IsMisfit() && !again.IsMisfit() {
		w.noteLastResort(again, f.IsMisfit())
		return again
	}
	return f
}

// noteLastResort is told how one has ended, and whether the value that needed it
// was of the wrong type.
func (w *walker) noteLastResort(f *Fault, misfit bool) {
	w.usedLastResort = w.usedLastResort || f == nil
	w.wouldNotFit = w.wouldNotFit || misfit && w.depth == 0
}

func textToError(_ *walker, dst, src reflect.Value) *Fault {
	dst.Set(reflect.ValueOf(errors.New(src.String())))
	return nil
}

// textToEmptyError reads back the plain form of an error that has one value only.
func textToEmptyError(_ *walker, dst, src reflect.Value) *Fault {
	if dst.Addr().Interface().(error).Error() != src.String() {
		return Never.Misfit(src.Type(), dst.Type())
	}
	return nil
}

func parseURL(_ *walker, dst, src reflect.Value) *Fault {
	u, err := url.Parse(src.String())
	if err != nil {
		return refuse(BadValue, "the text is not a valid URL").wrapping(err)
	}
	dst.Set(reflect.ValueOf(*u))
	return nil
}

// takesFormValue reports whether q is for an entry of url.Values or the like,
// which has a list where the target has room for one value.
func (c chooser) takesFormValue(q query) bool {
	if !c.Text || q.from != stringsType || q.place != AsElement || slices.Contains(c.open, q) {
		return false
	}
	c.lastResorts = true
	return c.allows(query{stringType, q.to, AsElement})
}

func (w *walker) convertFormValue(dst, src reflect.Value) *Fault {
	if src.Len() != 1 {
		return refuse(BadValue, "%s takes one value, not %d", show.ShortType(dst.Type()), src.Len())
	}
	return w.convert(dst, src.Index(0), AsElement)
}

// isScannable reports whether values of type t are like a database driver's.
func isScannable(t reflect.Type) bool {
	if t == nil || t == timeType || t == bytesType || t == jsonNumberType {
		return true
	}
	return !isNamed(t) && (isText(t) || t.Kind() == reflect.Bool || number.IsReal(t.Kind()))
}

func (w *walker) scan(dst, src reflect.Value) *Fault {
	if t := dst.Type(); src.IsValid() && t.PkgPath() == "database/sql" && t.Kind() == reflect.Struct {
		// Their Scan would round an integer, and takes no time as text.
		value, valid := dst.Field(0), dst.FieldByName("Valid")
		f := w.convert(value, src, AsElement)
		if f != nil && f.IsMisfit() && isText(src.Type()) && isNumber(value.Type()) {
			f = w.c.parseNumber(w, value, src)
		}
		if f == nil || !f.IsMisfit() {
			valid.SetBool(true)
			return f
		}
	}
	value, f := w.driverValue(src)
	if f != nil {
		return f
	}
	if err := dst.Addr().Interface().(scanner).Scan(value); err != nil {
		return refuse(BadValue, "the value is not a valid %s", show.ShortType(dst.Type())).wrapping(err)
	}
	if valuer, ok := dst.Addr().Interface().(driver.Valuer); ok {
		if kept, err := valuer.Value(); err == nil && areDifferentNumbers(value, kept) {
			what := "the text"
			if isNumber(src.Type()) {
				what = showNumber(src)
			}
			return refuse(BadValue, "%s would be changed in %s", what, show.ShortType(dst.Type()))
		}
	}
	return nil
}

// driverValue returns src as one of the types that a Scan method expects.
func (w *walker) driverValue(src reflect.Value) (any, *Fault) {
	p := plainer{budget: w.budget}
	plain, f := p.value(src)
	switch plain.(type) {
	case uint64, *big.Int:
		return nil, refuseNumber(showNumber(src), number.Overflow, reflect.TypeFor[int64]())
	}
	return plain, f
}

// areDifferentNumbers reports whether a and b are numbers of different value.
// Two floats never are, for they may be rounded. a may also spell an integer.
func areDifferentNumbers(a, b any) bool {
	if data, ok := a.([]byte); ok {
		a = string(data)
	}
	if text, ok := a.(string); ok {
		if n, err := strconv.ParseInt(text, 10, 64); err == nil {
			a = n
		}
	}
	if f, ok := a.(float64); ok {
		a, b = b, f
	}
	n, ok := a.(int64)
	if !ok {
		return false
	}
	switch b := b.(type) {
	case int64:
		return n != b
	case float64:
		return b != b || big.NewFloat(b).Cmp(new(big.Float).SetInt64(n)) != 0
	}
	return false
}
