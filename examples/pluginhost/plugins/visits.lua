-- Counts the events of greet.js. Saving this file starts the count afresh.

local visits = {}

host.on("greeted", function(name)
  visits[name] = (visits[name] or 0) + 1
end)

host.on("visits", function(name)
  return visits[name] or 0
end)
