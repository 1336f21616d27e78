package repair

import (
	"math"
	"math/rand/v2"

	lua "github.com/yuin/gopher-lua"
)

// All of gopher-lua's math functions read "010" as 8. Besides, its huge is
// finite, its mod is not fmod, its modf gives NaN for an infinity, and its
// randomseed does nothing. For exp, log, log10 and pow, see precise.go.
func repairMath(L *lua.LState, lib *lua.LTable) {
	const degree = float64(math.Pi) / 180
	for name, f := range map[string]func(float64) float64{
		"abs": math.Abs, "ceil": math.Ceil, "floor": math.Floor, "sqrt": math.Sqrt,
		"sin": math.Sin, "cos": math.Cos, "tan": math.Tan,
		"asin": math.Asin, "acos": math.Acos, "atan": math.Atan,
		"sinh": math.Sinh, "cosh": math.Cosh, "tanh": math.Tanh,
		"exp": exp, "log": log, "log10": log10,
		"deg": func(x float64) float64 { return x / degree },
		"rad": func(x float64) float64 { return x * degree },
	} {
		lib.RawSetString(name, L.NewFunction(func(L *lua.LState) int { return push(L, lua.LNumber(f(numberArg(L, 1)))) }))
	}
	source := rand.NewPCG(rand.Uint64(), 0)
	L.SetFuncs(lib, map[string]lua.LGFunction{
		"atan2":  binary(math.Atan2),
		"fmod":   binary(math.Mod),
		"mod":    binary(math.Mod),
		"pow":    binary(pow),
		"max":    extreme(func(a, b float64) bool { return a > b }),
		"min":    extreme(func(a, b float64) bool { return a < b }),
		"frexp":  frexp,
		"ldexp":  func(L *lua.LState) int { return push(L, lua.LNumber(math.Ldexp(numberArg(L, 1), intArg(L, 2)))) },
		"modf":   modf,
		"random": random(rand.New(source)),
		"randomseed": func(L *lua.LState) int {
			source.Seed(math.Float64bits(numberArg(L, 1)), 0)
			return 0
		},
	})
	lib.RawSetString("huge", lua.LNumber(math.Inf(1)))
}

func binary(f func(x, y float64) float64) lua.LGFunction {
	return func(L *lua.LState) int { return push(L, lua.LNumber(f(numberArg(L, 1), numberArg(L, 2)))) }
}

func extreme(beats func(a, b float64) bool) lua.LGFunction {
	return func(L *lua.LState) int {
		best := numberArg(L, 1)
		for i := 2; i <= L.GetTop(); i++ {
			if n := numberArg(L, i); beats(n, best) {
				best = n
			}
		}
		return push(L, lua.LNumber(best))
	}
}

func frexp(L *lua.LState) int {
	fraction, exponent := math.Frexp(numberArg(L, 1))
	return push(L, lua.LNumber(fraction), lua.LNumber(exponent))
}

func modf(L *lua.LState) int {
	whole, fraction := math.Modf(numberArg(L, 1))
	if math.IsInf(whole, 0) {
		fraction = 0
	}
	return push(L, lua.LNumber(whole), lua.LNumber(fraction))
}

func random(generator *rand.Rand) lua.LGFunction {
	return func(L *lua.LState) int {
		last := min(L.GetTop(), 2)
		if last == 0 {
			return push(L, lua.LNumber(generator.Float64()))
		}
		low, high := 1.0, math.Trunc(numberArg(L, last))
		if last == 2 {
			low = math.Trunc(numberArg(L, 1))
		}
		if !(low <= high) {
			L.ArgError(last, "interval is empty")
		}
		if !fitsInt64(high - low) {
			L.ArgError(last, "interval is too large")
		}
		return push(L, lua.LNumber(low+float64(generator.Uint64N(uint64(high-low)+1))))
	}
}
