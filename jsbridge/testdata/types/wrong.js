// Each line ends in what tsc must say about it.
host.call("site.usr", 1) // Argument of type '"site.usr"'
host.emit("admin.wipe") // Argument of type '"admin.wipe"'
host.emit("page.done") // Argument of type '"page.done"'
host.on("page.rendr", () => {}) // Argument of type '"page.rendr"'
host.on("site.*", () => {}) // Argument of type '"site.*"'
host.on("page.render", page => { page.titel = "a" }) // Property 'titel' does not exist
host.on("page.render", page => page.Token) // Property 'Token' does not exist
host.on("page.render", () => ({ titel: "a" })) // titel
host.on("page.render", page => ({ ...page, titel: "a" })) // unknownKey: "titel"
host.on("page.render", async page => { if (page.title) return { title: "a", tag: "b" } }) // unknownKey: "tag"
host.on("page.title", () => 5) // 'number' is not assignable
host.on("page.done", () => {}, { priorty: 5 }) // 'priorty' does not exist
host.emit("site.save", { titel: "a" }) // 'titel' does not exist
host.emit("site.save", { tags: [1] }) // 'number' is not assignable to type 'string'
host.call("site.cut", "a", 1) // 'number' is not assignable to parameter of type 'string'
host.call("site.cut", "a") // Needs<[arg0: string, arg1: string]>
host.call("site.user", "Ada").name // Property 'name' does not exist
host.pipe("page.title", 1, {}) // 'number' is not assignable to parameter of type 'string'
host.first("site.user", true) // [true]
host.post(1) // no properties in common
log.Info("a") // Property 'Info' does not exist
log.info(1) // 'number' is not assignable to parameter of type 'string'
slug(settings.draft) // 'boolean' is not assignable to parameter of type 'string'
settings.feed.sise // Property 'sise' does not exist
