({print, format, milliseconds, callers}) => {
	const counts = new Map(), timers = new Map()
	let indent = ""

	const number = parse => value => typeof value === "bigint" ? value + "n" : typeof value === "symbol" ? "NaN" : String(parse(value))
	const directives = {
		s: format, o: format, O: format, j: value => String(JSON.stringify(value)), c: () => "",
		d: number(Number), i: number(parseInt), f: number(parseFloat),
	}

	function join(values) {
		let line = values.length > 0 ? format(values[0]) : "", next = 1
		if (typeof values[0] === "string" && values.length > 1 && line.includes("%")) {
			line = line.replace(/%([soOjcdif%])/g, (written, letter) =>
				letter === "%" ? "%" : next < values.length ? directives[letter](values[next++]) : written)
		}
		while (next < values.length) line += " " + format(values[next++])
		return line
	}

	function log(...values) {
		const line = join(values)
		print(indent ? indent + line.replaceAll("\n", "\n" + indent) : line)
	}

	const labelled = (label, values) => values.length > 0 ? `${label}: ${join(values)}` : label

	function group(...label) {
		if (label.length > 0) log(...label)
		indent += "  "
	}

	function timeLog(label = "default", ...values) {
		if (!timers.has(`${label}`)) return log(`No such label '${label}'`)
		log("%s: %sms", label, (milliseconds() - timers.get(`${label}`)).toFixed(3), ...values)
	}

	function table(data, keys) {
		const isObject = value => Object(value) === value
		if (!isObject(data)) return log(data)
		const entries = data instanceof Map ? [...data] : Object.entries(data instanceof Set ? [...data] : data)
		keys ??= [...new Set(entries.flatMap(([, row]) => isObject(row) ? Object.keys(row) : []))]
		const rows = [["(index)", ...keys, "Values"], ...entries.map(([index, row]) => [
			index, ...keys.map(key => isObject(row) && key in row ? row[key] : ""), isObject(row) ? "" : row,
		])].map(row => row.map(cell => format(cell)))
		if (entries.every(([, row]) => isObject(row))) rows.forEach(row => row.pop())
		const widths = rows[0].map((_, i) => rows.reduce((width, row) => Math.max(width, row[i].length), 0))
		const rule = (left, middle, right) => left + widths.map(width => "─".repeat(width + 2)).join(middle) + right
		const [head, ...body] = rows.map(row => `│ ${row.map((cell, i) => cell.padEnd(widths[i])).join(" │ ")} │`)
		log([rule("┌", "┬", "┐"), head, rule("├", "┼", "┤"), ...body, rule("└", "┴", "┘")].join("\n"))
	}

	return {console: {
		log, debug: log, info: log, warn: log, error: log, dirxml: log,
		dir(value) { log(value) },
		table,
		trace(...values) { log(labelled("Trace", values) + callers()) },
		assert(condition, ...values) { if (!condition) log(labelled("Assertion failed", values)) },
		count(label = "default") {
			counts.set(`${label}`, (counts.get(`${label}`) ?? 0) + 1)
			log(`${label}: ${counts.get(`${label}`)}`)
		},
		countReset(label = "default") { counts.delete(`${label}`) },
		group, groupCollapsed: group,
		groupEnd() { indent = indent.slice(2) },
		time(label = "default") { if (!timers.has(`${label}`)) timers.set(`${label}`, milliseconds()) },
		timeLog,
		timeEnd(label = "default") {
			timeLog(label)
			timers.delete(`${label}`)
		},
		clear() {},
	}}
}
