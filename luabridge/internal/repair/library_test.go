package repair_test

import (
	"maps"
	"slices"
	"strings"
)

// Edge arguments, by the letter that stands for them in a signature. "-" ends the
// arguments there. What docs/differences.md lists is left out.
var edges = map[byte][]string{
	's': {`""`, `"abc"`, `"A\0\233z"`, `123`, `nil`, `{}`},
	'p': {`""`, `"b"`, `"."`, `"(%a)()"`, `2`, `nil`},
	'i': {`-`, `nil`, `-9`, `-2`, `0`, `1`, `2`, `2.9`, `3`, `4`, `9`, `"2"`, `"x"`},
	'x': {`-`, `0`, `1`, `-1`, `0.5`, `-2.5`, `3`, `10`, `1000`, `1e-300`, `1e300`, `1/0`, `-1/0`, `0/0`, `"010"`, `"x"`},
	'v': {`nil`, `false`, `true`, `0`, `"1"`, `t`, `print`},
	'n': {`""`, `" "`, `"0"`, `"10"`, `"010"`, `" 11\t\n"`, `"\f1\r"`, `"+1"`, `"1 1"`, `"1e5"`, `"1E+2"`, `"1e"`, `"e1"`, `".5"`, `"5."`, `"."`, `"-"`, `"--1"`,
		`"0x"`, `"0x1F"`, `"0X1f"`, `"0x.8"`, `"0x1p4"`, `"0b1"`, `"0o7"`, `"1_000"`, `"1,5"`, `"zz"`, `"1e999"`, `"1e-999"`, `"inf"`, `"nan"`, `"-nan"`,
		`"9007199254740993"`, `11`, `1.5`},
	'b': {`-`, `nil`, `2`, `8`, `10`, `16`, `"16"`, `1`, `37`},
	't': {`t`, `empty`, `popped`, `nil`, `"abc"`},
	'r': {`"%0%0"`, `5`, `out`, `{b = 1}`, `nil`, `true`},
	'k': {`nil`, `0/0`, `1`, `1.5`, `"x"`, `t`},
	'_': {`-`, `nil`, `""`, `", "`, `0`},
}

var signatures = map[string]string{
	"string.byte": "sii", "string.char": "ii", "string.find": "spi", "string.match": "spi", "string.gsub": "spr", "string.format": "s",
	"string.len": "s", "string.lower": "s", "string.upper": "s", "string.reverse": "s", "string.rep": "si", "string.sub": "sii",

	"table.concat": "t_ii", "table.insert": "tiv", "table.remove": "ti", "table.maxn": "t", "table.getn": "t", "table.sort": "t",

	"math.abs": "x", "math.ceil": "x", "math.floor": "x", "math.sqrt": "x", "math.exp": "x", "math.log": "x", "math.log10": "x",
	"math.deg": "x", "math.rad": "x", "math.modf": "x", "math.frexp": "x", "math.ldexp": "xi",
	"math.fmod": "xx", "math.mod": "xx", "math.pow": "xx", "math.max": "xx", "math.min": "xx",

	"assert": "v_", "rawequal": "vv", "rawget": "tk", "rawset": "tkv", "select": "ivv", "tonumber": "nb", "type": "v", "unpack": "tii",
}

// These agree with C's to about 15 digits, for arguments of a sensible size.
var roughSignatures = map[string]string{
	"math.sin": "x", "math.cos": "x", "math.tan": "x", "math.asin": "x", "math.acos": "x", "math.atan": "x", "math.atan2": "xx",
	"math.sinh": "x", "math.cosh": "x", "math.tanh": "x",
}

const libraryPrelude = `local t, empty, popped = {3, 1, 2, [0] = 0, x = 1}, {}, {"b", "a", "c"} popped[3] = nil `

// libraryCases calls each function with each combination of edge arguments.
func libraryCases() (cases []string) {
	for _, name := range slices.Sorted(maps.Keys(signatures)) {
		for _, args := range combinations(signatures[name]) {
			call := "out(" + name + "(" + strings.Join(args, ", ") + "))"
			if strings.ContainsAny(signatures[name], "tvk") {
				call = libraryPrelude + call + " return t, empty, popped"
			}
			cases = append(cases, call)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(roughSignatures)) {
		for _, args := range combinations(roughSignatures[name]) {
			cases = append(cases, "local x = "+name+"("+strings.Join(args, ", ")+`) return x ~= x or x == 0 or ("%.12g"):format(x)`)
		}
	}
	for _, text := range edges['n'] {
		for _, use := range []string{"return s + 1", "return 1 - s", "return s * s", "return s / 2", "return -s", "return 2 ^ s", "for i = s, 11 do return i end"} {
			cases = append(cases, "local s = "+text+" "+use)
		}
	}
	return cases
}

func combinations(signature string) (all [][]string) {
	if signature == "" {
		return [][]string{nil}
	}
	rests := combinations(signature[1:])
	for _, first := range edges[signature[0]] {
		if first == "-" {
			all = append(all, nil)
			continue
		}
		for _, rest := range rests {
			all = append(all, append([]string{first}, rest...))
		}
	}
	return all
}
