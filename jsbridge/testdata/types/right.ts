function retitle(page: Host.Page): Host.PageInput {
  return { ...page, title: page.title.toUpperCase() }
}

const options: Host.HandlerOptions = { priority: -1 }
const remove: () => boolean = host.on("page.render", retitle, options)
const user: Host.User | null = host.call("site.user", 1n)
const heard: Host.Handlers["page.done"] = path => log.info(path, user)
host.on("page.done", heard)
export { remove }
