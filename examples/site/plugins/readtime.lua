-- Notes how long each page takes to read. Its setting is wordsPerMinute.

local pace = settings and settings.wordsPerMinute or 200

host.on("page.html", function(page)
  local _, words = page.markdown:gsub("%S+", "")
  table.insert(page.notes, math.max(1, math.ceil(words / pace)) .. " min read")
  return page
end)
