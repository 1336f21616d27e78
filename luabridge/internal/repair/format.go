package repair

import (
	"math"
	"strconv"
	"strings"

	lua "github.com/yuin/gopher-lua"
)

// format is string.format, by the rules of C's printf. gopher-lua's hands its
// arguments to Go's fmt, which has other verbs, counts runes, and writes its
// complaints into the result.
func format(L *lua.LState) int {
	template := stringArg(L, 1)
	out, pace := buffer{L: L}, pacer{L: L}
	for arg := 2; ; {
		text, rest, found := strings.Cut(template, "%")
		if out.add(text); !found {
			return out.push()
		}
		if template, found = strings.CutPrefix(rest, "%"); found {
			out.add("%")
		} else {
			var d directive
			d, template = parseDirective(L, rest)
			L.CheckAny(arg)
			d.write(&out, arg)
			arg++
		}
		pace.step(len(rest) - len(template))
	}
}

// A directive is one such as %-8.2f.
type directive struct {
	flags     string
	width     int
	precision int // or -1
	verb      byte
}

// maxDigits bounds a width or a precision. Lua 5.1 takes only two digits, but
// gopher-lua took more.
const maxDigits = 6

// parseDirective reads what follows a %, and returns the text after it.
func parseDirective(L *lua.LState, src string) (d directive, rest string) {
	rest = strings.TrimLeft(src, "-+ #0")
	d.flags = src[:len(src)-len(rest)]
	digits := func() (n int) {
		for count := 0; rest != "" && isDigit(rest[0]); count++ {
			if count == maxDigits {
				L.RaiseError("invalid format (width or precision too long)")
			}
			n, rest = 10*n+int(rest[0]-'0'), rest[1:]
		}
		return n
	}
	d.width, d.precision = digits(), -1
	if strings.HasPrefix(rest, ".") {
		rest = rest[1:]
		d.precision = digits()
	}
	if rest == "" {
		L.RaiseError("invalid format (ends with '%%%s'; write '%%%%' for a percent sign)", src)
	}
	d.verb = rest[0]
	return d, rest[1:]
}

func (d directive) has(flag byte) bool { return strings.IndexByte(d.flags, flag) >= 0 }

// write formats the argument arg.
func (d directive) write(out *buffer, arg int) {
	switch L := out.L; d.verb {
	case 'c':
		d.pad(out, "", string([]byte{byte(intArg(L, arg))}), false)
	case 'd', 'i', 'o', 'u', 'x', 'X':
		d.writeInteger(out, arg)
	case 'e', 'E', 'f', 'g', 'G':
		d.writeFloat(out, numberArg(L, arg))
	case 'q':
		writeQuoted(out, stringArg(L, arg))
	case 's':
		text := ToString(L, L.Get(arg))
		if d.precision >= 0 {
			text = text[:min(d.precision, len(text))]
		}
		d.pad(out, "", text, false)
	default:
		L.RaiseError("invalid option '%%%c' to 'format'", d.verb)
	}
}

// pad writes prefix and body in the directive's width. If zeros may fill it,
// they go between the two.
func (d directive) pad(out *buffer, prefix, body string, mayUseZeros bool) {
	switch gap := max(0, d.width-len(prefix)-len(body)); {
	case d.has('-'):
		body += strings.Repeat(" ", gap)
	case d.has('0') && mayUseZeros:
		prefix += strings.Repeat("0", gap)
	default:
		out.add(strings.Repeat(" ", gap))
	}
	out.add(prefix)
	out.add(body)
}

func (d directive) sign(negative bool) string {
	switch {
	case negative:
		return "-"
	case d.has('+'):
		return "+"
	case d.has(' '):
		return " "
	}
	return ""
}

func (d directive) writeInteger(out *buffer, arg int) {
	n := math.Trunc(numberArg(out.L, arg))
	signed := d.verb == 'd' || d.verb == 'i'
	if !fitsInt64(n) && (signed || !(n > 0 && n < 1<<64)) {
		out.L.ArgError(arg, "number has no integer representation")
	}
	bits := uint64(math.Abs(n))
	var prefix string
	if signed {
		prefix = d.sign(n < 0)
	} else if n < 0 {
		bits = -bits
	}

	base := 10
	switch d.verb {
	case 'o':
		base = 8
	case 'x', 'X':
		if base = 16; d.has('#') && bits != 0 {
			prefix = "0" + string(d.verb)
		}
	}
	digits := strconv.FormatUint(bits, base)
	if d.precision >= 0 { // the least number of digits
		digits = strings.TrimPrefix(digits, "0")
		digits = strings.Repeat("0", max(0, d.precision-len(digits))) + digits
	}
	if d.verb == 'o' && d.has('#') && !strings.HasPrefix(digits, "0") {
		digits = "0" + digits
	}
	if d.verb == 'X' {
		digits = strings.ToUpper(digits)
	}
	d.pad(out, prefix, digits, d.precision < 0)
}

func (d directive) writeFloat(out *buffer, n float64) {
	finite := !math.IsInf(n, 0) && !math.IsNaN(n)
	var body string
	if finite {
		body = d.floatDigits(math.Abs(n))
	} else {
		body, _ = toText(lua.LNumber(math.Abs(n)))
	}
	if d.verb == 'E' || d.verb == 'G' {
		body = strings.ToUpper(body)
	}
	d.pad(out, d.sign(math.Signbit(n) && !math.IsNaN(n)), body, finite)
}

// floatDigits writes n, which is finite and not negative.
func (d directive) floatDigits(n float64) string {
	style, precision := d.verb|0x20, d.precision // in lower case
	if precision < 0 {
		precision = 6
	}
	general := style == 'g'
	if general { // precision counts all the digits, and the exponent picks the style
		style, precision = 'e', max(precision, 1)-1
		_, text, _ := strings.Cut(strconv.FormatFloat(n, 'e', precision, 64), "e")
		if exponent, _ := strconv.Atoi(text); exponent >= -4 && exponent <= precision {
			style, precision = 'f', precision-exponent
		}
	}
	digits, exponent, hasExponent := strings.Cut(strconv.FormatFloat(n, style, precision, 64), "e")
	switch {
	case d.has('#') && precision == 0:
		digits += "."
	case !d.has('#') && precision > 0 && general:
		digits = strings.TrimSuffix(strings.TrimRight(digits, "0"), ".")
	}
	if hasExponent {
		return digits + "e" + exponent
	}
	return digits
}

var quoter = strings.NewReplacer(`"`, `\"`, `\`, `\\`, "\n", "\\\n", "\r", `\r`, "\x00", `\000`)

// writeQuoted writes s so that Lua reads it back.
func writeQuoted(out *buffer, s string) {
	const piece = 1 << 16 // so that the buffer refuses a huge result before it is made
	out.add(`"`)
	for ; len(s) > piece; s = s[piece:] {
		out.add(quoter.Replace(s[:piece]))
	}
	out.add(quoter.Replace(s))
	out.add(`"`)
}
