package repair_test

import (
	"fmt"
	"strconv"
	"strings"
)

func randomPatternCase(d dice) string {
	subject := d.list(0, 12, "", func() string {
		return d.pick("a", "a", "a", "b", "b", "ab", "B", "1", "2", " ", "(", ")", "-", ".", "%", "]", "^", `\0`, `\n`, `\233`)
	})
	pattern := d.pick("", "", "", "^") + randomPattern(d, 2) + d.pick("", "", "", "$")
	start := d.pick("", "", ", 1", ", 2", ", -3", ", 0", ", 20", ", -20")
	return fmt.Sprintf(`local s, p = "%s", "%s" `, subject, pattern) + d.pick(
		"return s:find(p"+start+")",
		"return s:match(p"+start+")",
		"return s:find(p, 1, true)",
		"for a, b in s:gmatch(p) do out(a, b) end",
		"return s:gsub(p, "+d.pick(`"<%0>"`, `"%1"`, `"%2%1"`, `"%%%."`, `""`, "7", "out", "{a = 1, b = false, [1] = 'one', B = {}}")+d.pick("", "", ", 1", ", 0")+")",
	)
}

func randomPattern(d dice, depth int) string {
	return d.list(0, 3, "", func() string {
		switch choice := d.below(20); {
		case choice < 3 && depth > 0:
			return "(" + randomPattern(d, depth-1) + ")"
		case choice < 5:
			return d.pick("()", "%b()", "%baa", "%f[%w]", "%f[^a]", "%f[%z]", "(.)%1", "(a*)%1")
		case choice < 6: // mostly mistakes
			return d.pick("(", ")", "[", "]", "%", "%1", "%0", "%b", "%f", "^", "$", "*", "-")
		}
		return randomClass(d) + d.pick("", "", "*", "*", "+", "-", "?")
	})
}

func randomClass(d dice) string {
	escaped := func() string { return "%" + d.pick(strings.Split("acdlpsuwxzACDLPSUWXZ.%-(]g", "")...) }
	switch d.below(4) {
	case 0:
		return escaped()
	case 1:
		return d.pick("[", "[", "[^") + d.list(1, 3, "", func() string {
			return d.pick("a", "b", "a-z", "0-9", "b-a", "-", "^", "]", ".", `\200-\255`, escaped())
		}) + "]"
	}
	return d.pick("a", "a", "b", ".", ".", " ", "1")
}

func randomFormatCase(d dice) string {
	var args string
	template := d.list(1, 2, d.pick("", " ", "%%"), func() string {
		verb := d.pick(strings.Split("cdddiouxXeEfffgggGqss", "")...)
		switch verb {
		case "c":
			args += ", " + strconv.Itoa(1+d.below(255))
		case "q", "s":
			args += ", " + d.pick(`""`, `"abc"`, `"caf\195\169"`, `"a\"b\\c\nd\re\t"`, "12", "-1.5", `("x"):rep(120)`)
		case "d", "i", "o", "u", "x", "X":
			args += ", " + d.pick("0", "1", "-1", "255", "3.9", "-3.9", "2^31", "2^53", "-2^63", `"12"`, `"0x10"`, "nil", `"x"`, strconv.Itoa(d.below(100000)))
		default:
			args += ", " + d.pick("0", "0.5", "2.5", "-1", "1e-5", "0.0001", "99999.95", "100000", "1e6", "1e15", "1e100", "5e-324", "1/0", "-1/0", "1/3", `"3.14159"`,
				fmt.Sprintf("%d.%de%d", d.below(2000)-1000, d.below(1000), d.below(20)-10), fmt.Sprintf("%d.%d5", d.below(100), d.below(100)))
		}
		return "%" + d.list(0, 3, "", func() string { return d.pick("-", "+", " ", "#", "0") }) +
			d.pick("", "", "1", "5", "12", "30") + d.pick("", "", "", ".", ".0", ".1", ".3", ".10", ".20") + verb
	})
	return fmt.Sprintf(`return string.format("%s"%s)`, template, args)
}

// randomPowerCase keeps to results that are whole, or nearly so, where a script
// notices the last digit. Elsewhere C's libraries differ from each other.
func randomPowerCase(d dice) string {
	base, n := 2+d.below(30), 2+d.below(7)
	return fmt.Sprintf("local x, n, e = %d, %d, %d ", base, n, d.below(44)-21) + d.pick(
		"return (x ^ n) ^ (1 / n)",
		"return math.log(x ^ n) / math.log(x)",
		"return 10 ^ e, math.log10(10 ^ e)",
		"return (-x) ^ n, x ^ -n, (x / 10) ^ n",
		"return math.exp(math.log(x * n))",
	)
}
