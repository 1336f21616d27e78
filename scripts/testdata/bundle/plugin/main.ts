import {add} from "./add"

host.on("add", add)
