import {words} from "./words"

host.on("slug", (title: string) => words(title).join("-"))
