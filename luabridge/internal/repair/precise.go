package repair

import "math"

// Go's Pow, Exp, Log and Log10 may miss the nearest number, where C's find it.
// Scripts notice: math.log10(1e15) is below 15, 10^33 is not 1e33, and
// math.floor(8^(1/3)) is 1. So these are computed with about twice the digits,
// and rounded once.

// A wide number is the sum of two, of which low is below the last digit of high.
type wide struct{ high, low float64 }

var (
	ln2  = wide{math.Ln2, math.Ln2 - 0x1.62e42fefa39efp-1}
	ln10 = wide{math.Ln10, math.Ln10 - 0x1.26bb1bbb55516p+1}
)

// exactSum returns a + b.
func exactSum(a, b float64) wide {
	sum := a + b
	partOfB := sum - a
	return wide{sum, (a - (sum - partOfB)) + (b - partOfB)}
}

func (a wide) plus(b wide) wide {
	sum := exactSum(a.high, b.high)
	return exactSum(sum.high, sum.low+a.low+b.low)
}

func (a wide) times(b wide) wide {
	product := float64(a.high * b.high) // the conversion forbids fusing it with a sum
	return exactSum(product, math.FMA(a.high, b.high, -product)+a.high*b.low+a.low*b.high)
}

func (a wide) over(b wide) wide {
	quotient := a.high / b.high
	return exactSum(quotient, a.plus(b.times(wide{high: -quotient})).high/b.high)
}

// wideExp returns e^x as (1 + rest) * 2^exponent.
func wideExp(x wide) (rest wide, exponent int) {
	const halvings = 6
	twos := math.Round(x.high / math.Ln2)
	r := x.plus(ln2.times(wide{high: -twos}))
	r = wide{r.high / (1 << halvings), r.low / (1 << halvings)}
	// r is so small that only two terms of the series need the extra digits.
	h := r.high
	tail := h * h * h * (1.0/6 + h*(1.0/24+h*(1.0/120+h*(1.0/720+h*(1.0/5040+h/40320)))))
	rest = r.plus(r.times(wide{r.high / 2, r.low / 2})).plus(wide{high: tail})
	for range halvings {
		rest = rest.times(rest.plus(wide{high: 2})) // squares 1 + rest
	}
	return rest, int(twos)
}

func roundedExp(x wide) float64 {
	rest, exponent := wideExp(x)
	return math.Ldexp(rest.plus(wide{high: 1}).high, exponent)
}

// wideLog improves Go's logarithm of x, which is positive and finite, by one step
// of Newton's method.
func wideLog(x float64) wide {
	fraction, exponent := math.Frexp(x)
	if fraction < math.Sqrt2/2 {
		fraction, exponent = 2*fraction, exponent-1
	}
	guess := math.Log(fraction)
	rest, twos := wideExp(wide{high: -guess})
	scaled := math.Ldexp(fraction, twos)
	correction := rest.times(wide{high: scaled}).plus(wide{high: scaled - 1})
	return ln2.times(wide{high: float64(exponent)}).plus(correction.plus(wide{high: guess}))
}

func isPositiveAndFinite(x float64) bool { return x > 0 && x <= math.MaxFloat64 }

// maxExponent is a power of e beyond which everything is 0 or infinite.
const maxExponent = 750

func exp(x float64) float64 {
	if math.Abs(x) < maxExponent {
		return roundedExp(wide{high: x})
	}
	return math.Exp(x)
}

func log(x float64) float64 {
	if isPositiveAndFinite(x) {
		return wideLog(x).high
	}
	return math.Log(x)
}

func log10(x float64) float64 {
	if isPositiveAndFinite(x) {
		return wideLog(x).over(ln10).high
	}
	return math.Log(x)
}

func pow(x, y float64) float64 {
	if y == 2 {
		return x * x
	}
	rough := math.Pow(x, y)
	exact := x == math.Trunc(x) && y == math.Trunc(y) && (y >= 0 && math.Abs(rough) < 1<<53 || x == 2)
	if exact || y == 0.5 || math.Abs(x) == 1 || !isPositiveAndFinite(math.Abs(rough)) || !isPositiveAndFinite(math.Abs(x)) {
		return rough
	}
	if y > 0 && y <= 64 && y == math.Trunc(y) && math.Abs(rough) > 1e-280 {
		// Products are quicker, and see when a power lies just between two numbers.
		result, square := wide{high: 1}, wide{high: x}
		for n := int(y); n > 0; n, square = n/2, square.times(square) {
			if n%2 == 1 {
				result = result.times(square)
			}
		}
		if !math.IsNaN(result.high) {
			return result.high
		}
	}
	return math.Copysign(roundedExp(wideLog(math.Abs(x)).times(wide{high: y})), rough)
}
