import MarkdownIt from "markdown-it"
import {marked} from "marked"

const text = `# Héllo *wörld* 😀

A [link](https://example.test/é?a=1&b "title"), **bold**😀**too**, \`code\` &copy; &#x1F600; "quotes" -- www.example.com

| a | b |
|---|--:|
| 1 | 2 |

1. one
   - ~~two~~

> <b>quoted</b>
`
console.log(marked.parse(text))
console.log(new MarkdownIt({linkify: true, typographer: true}).render(text))
