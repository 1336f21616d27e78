({encode, decode}) => {
	class TextEncoder {
		get encoding() { return "utf-8" }
		get [Symbol.toStringTag]() { return "TextEncoder" }

		encode(text = "") { return new Uint8Array(encode(`${text}`)) }

		encodeInto(text, target) {
			if (!(target instanceof Uint8Array)) throw new TypeError("encodeInto needs a Uint8Array")
			// No character is shorter than one byte, so the rest cannot fit.
			const bytes = this.encode(`${text}`.slice(0, target.length + 1))
			let written = Math.min(bytes.length, target.length)
			while ((bytes[written] & 0xc0) === 0x80) written-- // in the middle of a character
			target.set(bytes.subarray(0, written))
			return {read: decode(bytes.subarray(0, written), "utf-8", false).text.length, written}
		}
	}

	const labels = {
		"utf-8": ["utf8", "unicode-1-1-utf-8"],
		"utf-16le": ["utf-16", "ucs-2", "unicode"],
		"utf-16be": [],
		"windows-1252": ["latin1", "iso-8859-1", "ascii", "us-ascii", "cp1252", "l1"],
	}

	function bytesOf(input) {
		if (ArrayBuffer.isView(input)) return new Uint8Array(input.buffer, input.byteOffset, input.byteLength)
		if (input instanceof ArrayBuffer) return new Uint8Array(input)
		throw new TypeError("decode needs an ArrayBuffer or a view of one, such as a Uint8Array")
	}

	class TextDecoder {
		#encoding
		#fatal
		#ignoreBOM
		#pending = [] // the bytes of an unfinished character
		#started = false

		constructor(label = "utf-8", options) {
			const name = `${label}`.trim().toLowerCase()
			this.#encoding = Object.keys(labels).find(encoding => encoding === name || labels[encoding].includes(name))
			if (!this.#encoding) {
				throw new RangeError(`TextDecoder does not know "${label}", only ${Object.keys(labels).join(", ")}`)
			}
			this.#fatal = Boolean(options?.fatal)
			this.#ignoreBOM = Boolean(options?.ignoreBOM)
		}

		get encoding() { return this.#encoding }
		get fatal() { return this.#fatal }
		get ignoreBOM() { return this.#ignoreBOM }
		get [Symbol.toStringTag]() { return "TextDecoder" }

		decode(input = new Uint8Array(), options) {
			const more = Boolean(options?.stream), fresh = bytesOf(input)
			const bytes = new Uint8Array(this.#pending.length + fresh.length)
			bytes.set(this.#pending)
			bytes.set(fresh, this.#pending.length)
			const {text, used, malformed} = decode(bytes, this.#encoding, more)
			const dropsMark = !this.#started && !this.#ignoreBOM && text.startsWith("\ufeff")
			this.#pending = bytes.slice(used)
			this.#started = more && (this.#started || used > 0)
			if (malformed && this.#fatal) throw new TypeError(`the data is not valid ${this.#encoding}`)
			return dropsMark ? text.slice(1) : text
		}
	}

	return {TextEncoder, TextDecoder}
}
