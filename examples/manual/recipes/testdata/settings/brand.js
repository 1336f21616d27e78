const {site = "My site"} = settings ?? {}
host.on("title", title => title + " | " + site)
