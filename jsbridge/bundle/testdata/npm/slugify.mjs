import slugify from "@sindresorhus/slugify" // has a later escape-string-regexp in a node_modules of its own
import escape from "escape-string-regexp"

console.log(slugify("I ♥ Déjà Vu & fooBar 🦄, Привет"), escape("a-b?"))
