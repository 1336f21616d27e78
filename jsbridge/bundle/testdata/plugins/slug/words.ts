export function words(text: string): string[] {
  const found = text.toLowerCase().match(/[\p{L}\d]+/gu)
  if (!found) {
    throw new Error(`no words in "${text}"`)
  }
  return found
}
