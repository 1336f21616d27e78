host.on("page.render", page => {
  page.title = `${page.title} by ${page.author?.Name ?? "nobody"}`
  page.tags.push(slug(page.title))
}, { priority: 5, after: "seo" })

host.on("page.render", async page => ({ ...page, summary: page.date.toISOString() }), { once: true, before: ["a"] })
host.on("page.render", page => JSON.parse(JSON.stringify(page)))
host.on("page.render", page => new (class { title = page.title; print() {} })(), { priority: 9 })
host.on("page.title", (title, page) => (page.related.length > settings.feed.size ? host.stop() : title.trim()))
host.on("page.done", (...paths) => console.log(paths.join(", ").toUpperCase()))
host.on("page.*", () => {})
host.on("own", (a, b) => a + b)()

const ada = host.call("site.user", 1)
log.info("found", ada && ada.ID + 1, host.call("site.user", "Ada").Name, host.first("site.user", 1)?.Name)
log.urlFor({ title: "home", author: { name: "Ada" }, date: new Date(), body: [1] }).startsWith("/")

const [before, , found] = host.call("site.cut", "a=b", "=")
host.emit("note", found && before.length, host.call("site.map", r => r + 1, "abc").length, host.call("site.counter")(2) * 2)
host.emit("site.save", { title: host.pipe("page.title", "home", {}).trim() })
host.post({ Name: "Ada" })
clearTimeout(setTimeout(text => text.trim(), 10, " a "))
host.on("page.render", async () => { await new Promise(resolve => setTimeout(resolve, 1)) })
console.assert(atob(btoa("a")) === new TextDecoder("utf-8", { fatal: true }).decode(structuredClone(new TextEncoder().encode("a"))))
