-- Each line ends in what the language server must say about it.
host.call("site.usr", 1) -- to parameter `"note"|"page.title"
host.emit("admin.wipe") -- to parameter `"note"|"page.title"
host.on("page.rendr", function() end) -- to parameter `"own"|"page.*"
host.on("site.*", function() end) -- to parameter `"own"|"page.*"
host.on("page.render", function(page) print(page.titel) end) -- Undefined field `titel`
host.on("page.render", function(page) page.titel = "a" end) -- for `titel`
host.on("page.render", function(page) page.title = 1 end) -- Cannot assign `integer` to `string`
host.on("page.title", function() return 5 end) -- value of type `integer`
host.emit("site.save", { title = 1 }) -- Cannot assign `integer`
host.call("site.cut", "a", 1) -- Cannot assign `integer` to parameter
print(host.call("site.user", "Ada").name) -- Undefined field `name`
host.post(1) -- Cannot assign `integer` to parameter
log.Info("a") -- Undefined field `Info`
log.info(1) -- Cannot assign `integer` to parameter `string`
slug(settings.draft) -- to parameter `string`
print(settings.feed.sise) -- Undefined field `sise`
