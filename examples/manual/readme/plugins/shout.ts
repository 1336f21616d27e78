host.on("page", (page: {title: string}) => { page.title = host.call("upper", page.title) + "!" })
