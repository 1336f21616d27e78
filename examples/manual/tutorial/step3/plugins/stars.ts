host.on("note.edit", (note: {text: string, stars: number}) => {
  if (note.text.includes("urgent")) note.stars = 3
})
