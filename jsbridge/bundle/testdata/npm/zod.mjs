import * as z from "zod"

const User = z.object({name: z.string().min(2), mail: z.email(), mood: z.emoji(), tags: z.array(z.enum(["a", "b"])).default([]), key: z.base64()})
console.log(JSON.stringify(User.parse({name: "Ada", mail: "ada@example.test", mood: "😀", key: "YQ=="})))
console.log(z.prettifyError(User.safeParse({name: "A", mail: "no", mood: "x", tags: ["c"], key: "Y"}).error))
console.log(JSON.stringify(z.toJSONSchema(User)))
