host.on("title", function(title) return title:upper() end)
