({encode, decode}) => {
	function convert(how, args, complaint) {
		if (args.length === 0) throw new TypeError("an argument is needed")
		const result = how(`${args[0]}`)
		if (result === null) throw Object.assign(new Error(complaint), {name: "InvalidCharacterError", code: 5})
		return result
	}
	return {
		atob(data) { return convert(decode, arguments, "atob: the text is not base64") },
		btoa(data) { return convert(encode, arguments, "btoa: the text has a character above U+00FF; encode it with TextEncoder first") },
	}
}
