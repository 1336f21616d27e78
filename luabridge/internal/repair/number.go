package repair

import (
	"errors"
	"math"
	"strconv"
	"strings"

	lua "github.com/yuin/gopher-lua"
	"github.com/yuin/gopher-lua/ast"
	"github.com/yuin/gopher-lua/parse"
)

const spaces = " \t\n\v\f\r"

// parseNumber reads text as Lua does. gopher-lua has two ways to read it: that
// of tonumber knows no 1e5, and the other follows Go, where 010 is 8.
func parseNumber(text string) (float64, bool) {
	text = strings.Trim(text, spaces)
	if strings.Contains(text, "_") {
		return 0, false
	}
	if unsigned := strings.TrimLeft(text, "+-"); hasHexPrefix(unsigned) && !strings.ContainsAny(text, "pP") {
		text += "p0" // Go wants the exponent
	} else if len(text) == len(unsigned)+1 && strings.EqualFold(unsigned, "nan") {
		text = unsigned
	}
	n, err := strconv.ParseFloat(text, 64)
	return n, err == nil || errors.Is(err, strconv.ErrRange)
}

func hasHexPrefix(text string) bool {
	return strings.HasPrefix(text, "0x") || strings.HasPrefix(text, "0X")
}

// parseInBase reads a whole number of any size.
func parseInBase(text string, base int) (float64, bool) {
	text = strings.Trim(text, spaces)
	sign := 1.0
	if text != "" && (text[0] == '-' || text[0] == '+') {
		if text[0] == '-' {
			sign = -1
		}
		text = text[1:]
	}
	if base == 16 && hasHexPrefix(text) {
		text = text[2:]
	}
	if n, err := strconv.ParseUint(text, base, 64); err == nil { // rounds only once
		return sign * float64(n), true
	}
	n := 0.0
	for i := range len(text) {
		digit, err := strconv.ParseUint(text[i:i+1], base, 8)
		if err != nil {
			return 0, false
		}
		n = n*float64(base) + float64(digit)
	}
	return sign * n, text != ""
}

// toNumber converts a number, or a string that spells one.
func toNumber(v lua.LValue) (float64, bool) {
	switch v := v.(type) {
	case lua.LNumber:
		return float64(v), true
	case lua.LString:
		return parseNumber(string(v))
	}
	return 0, false
}

// toText converts a string or a number. It keeps gopher-lua's digits, which
// lose nothing, but not its "+Inf", its "NaN", or its "1.2345675e+06".
func toText(v lua.LValue) (string, bool) {
	switch v := v.(type) {
	case lua.LString:
		return string(v), true
	case lua.LNumber:
		switch n := float64(v); {
		case math.IsNaN(n):
			return "nan", true
		case math.IsInf(n, 1):
			return "inf", true
		case math.IsInf(n, -1):
			return "-inf", true
		case n == math.Trunc(n) && fitsInt64(n):
			return strconv.FormatInt(int64(n), 10), true
		case math.Abs(n) >= 1e-4 && fitsInt64(n):
			return strconv.FormatFloat(n, 'f', -1, 64), true
		default:
			return strconv.FormatFloat(n, 'e', -1, 64), true
		}
	}
	return "", false
}

func fitsInt64(n float64) bool { return n >= -(1<<63) && n < 1<<63 }

// numeral repairs a number in the source. gopher-lua reads 0010 as 8, and 1e999,
// 0xffffffffffffffff and the malformed 1e as NaN.
func (r *rewriter) numeral(e *ast.NumberExpr) ast.Expr {
	n, ok := parseNumber(e.Value)
	if !ok && r.err == nil {
		r.err = &parse.Error{Pos: ast.Position{Line: e.Line()}, Message: "malformed number", Token: e.Value}
	}
	return number(e, n)
}

func number(place ast.PositionHolder, n float64) ast.Expr {
	return at(place, &ast.NumberExpr{Value: strconv.FormatFloat(n, 'e', -1, 64)})
}
