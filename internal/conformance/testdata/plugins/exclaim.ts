host.on("title", (title: string) => title + "!");
