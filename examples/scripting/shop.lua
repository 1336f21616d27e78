-- A list of tables becomes a []Item.
print("total: " .. host.call("shop.total", {{name = "tea", qty = 2}, {name = "scone", qty = 1}}))

-- Several results are several values.
local drink, size = host.call("text.cut", "café:large", ":")
print("cut: " .. size .. " " .. drink)

-- A function becomes a func(rune) rune.
print("map: " .. host.call("text.map", function(r) return r + 1 end, "HAL"))

-- A Go error is a Lua error, and so is a value that does not fit.
for _, item in ipairs({{name = "soup", qty = 1}, {name = "tea", qty = 300}}) do
  local ok, err = pcall(host.call, "shop.total", {item})
  if not ok then
    print("caught: " .. err)
  end
end

host.on("discount", function(items) return math.floor(host.call("shop.total", items) / 10) end)
