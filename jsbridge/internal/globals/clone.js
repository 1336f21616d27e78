() => {
	const errorClasses = [EvalError, RangeError, ReferenceError, SyntaxError, TypeError, URIError]
	const uncloneable = /^(Function|Symbol|Promise|Weak\w+|Generator|\w+ Iterator|Iterator Helper)$/

	const kindOf = value => typeof value === "function" ? "Function" : Object.prototype.toString.call(value).slice(8, -1)
	const define = (object, key, value, enumerable) =>
		Object.defineProperty(object, key, {value, enumerable, writable: true, configurable: true})

	// shell returns a copy of value without the objects that it refers to.
	function shell(value, clone) {
		if (Array.isArray(value)) return new Array(value.length)
		if (value instanceof Date) return new Date(value.getTime())
		if (value instanceof RegExp) return new RegExp(value.source, value.flags)
		if (value instanceof Map) return new Map()
		if (value instanceof Set) return new Set()
		if (value instanceof ArrayBuffer) return value.slice(0)
		if (value instanceof DataView) return new DataView(clone(value.buffer), value.byteOffset, value.byteLength)
		if (ArrayBuffer.isView(value)) return new globalThis[kindOf(value)](clone(value.buffer), value.byteOffset, value.length)
		if (Error.isError(value)) return new (errorClasses.find(known => known.name === value.name) ?? Error)()
		if ([Boolean, Number, String, BigInt].some(box => value instanceof box)) return Object(value.valueOf())
		if (!uncloneable.test(kindOf(value))) return {}
		throw Object.assign(new Error(`a ${kindOf(value)} cannot be cloned`), {name: "DataCloneError", code: 25})
	}

	function fill(copy, value, clone) {
		if (copy instanceof Map) {
			for (const [key, item] of value) copy.set(clone(key), clone(item))
		} else if (copy instanceof Set) {
			for (const item of value) copy.add(clone(item))
		} else if (copy instanceof Error) {
			for (const key of ["message", "stack", "cause"]) {
				if (Object.hasOwn(value, key)) define(copy, key, clone(value[key]), false)
			}
		} else if (Array.isArray(copy) || Object.getPrototypeOf(copy) === Object.prototype) {
			for (const key of Object.keys(value)) define(copy, key, clone(value[key]), true)
		}
	}

	return {
		structuredClone(original) {
			if (arguments.length === 0) throw new TypeError("structuredClone needs an argument")
			const copies = new Map()
			function clone(value) {
				if (Object(value) !== value && typeof value !== "symbol") return value
				if (!copies.has(value)) copies.set(value, shell(value, clone))
				return copies.get(value)
			}
			const result = clone(original)
			// The loop sees what it adds, so that depth needs no recursion.
			for (const [value, copy] of copies) fill(copy, value, clone)
			return result
		},
	}
}
