import {sha256, sha512} from "@noble/hashes/sha2.js"
import {bytesToHex, utf8ToBytes} from "@noble/hashes/utils.js"
import {deflateSync, inflateSync, strFromU8, strToU8} from "fflate"

const text = "Grüße 😀 ".repeat(20)
console.log(bytesToHex(sha256(utf8ToBytes(text))), bytesToHex(sha512(utf8ToBytes(text))))
const packed = deflateSync(strToU8(text))
console.log(btoa(strFromU8(packed, true)), strFromU8(inflateSync(packed)))
