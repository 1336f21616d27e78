host.on("slug", (title: string) => title.toLowerCase().replaceAll(" ", "-"))
