host.on("note.edit", note => {
  note.stars = host.call("text.count", note.text, "!")
})
