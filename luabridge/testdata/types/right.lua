host.on("page.render", function(page)
  page.title = page.title .. " by " .. (page.author and page.author.Name or "nobody")
  table.insert(page.tags, slug(page.title))
end, { priority = 5, after = "seo" })

host.on("page.render", function(page) return page end, { once = true, before = { "a" } })
host.on("page.title", function(title, page)
  if #page.related > settings.feed.size then host.stop() end
  return title:upper()
end)
host.on("page.done", function(...) print(table.concat({ ... }, ", ")) end)
host.on("page.*", function() end)
host.on("own", function(a, b) return a + b end)()

local ada = host.call("site.user", 1)
log.info("found", ada and ada.ID + 1, host.call("site.user", "Ada").Name)
log:info(log:urlFor({ title = "home", author = { name = "Ada" }, tags = { "a" } }):upper())

local before, _, found = host.call("site.cut", "a=b", "=")
host.emit("note", found and #before, host.call("site.map", function(r) return r + 1 end, "abc"), host.call("site.counter")(2) * 2)
host.emit("site.save", { title = host.pipe("page.title", "home", {}) })
host.post({ Name = "Ada" })
host.after(0.5, function() end)()
