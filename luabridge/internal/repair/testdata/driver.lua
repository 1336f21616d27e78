-- Runs a case and writes its outcome as one line, in Lua 5.1 and in the bridge
-- alike. The wording of errors, the sign of zero and the order of keys are left
-- out, since they may differ.

local function show(v, depth)
	local kind = type(v)
	if kind == "number" then
		return v ~= v and "nan" or v == 0 and "0" or string.format("%.17g", v)
	elseif kind == "string" then
		return '"' .. v:gsub('[^ -~]', function(c) return "\\" .. c:byte() end) .. '"'
	elseif kind == "table" and depth < 4 then
		local fields, n = {}, 0
		while rawget(v, n + 1) ~= nil do
			n = n + 1
			fields[n] = show(v[n], depth + 1)
		end
		local keyed = {}
		for key, value in next, v, nil do
			if type(key) ~= "number" or key < 1 or key > n or key % 1 ~= 0 then
				keyed[#keyed + 1] = "[" .. show(key, depth + 1) .. "]=" .. show(value, depth + 1)
			end
		end
		table.sort(keyed)
		for i = 1, #keyed do fields[n + i] = keyed[i] end
		return "{" .. table.concat(fields, ",") .. "}"
	end
	return (kind == "nil" or kind == "boolean") and tostring(v) or kind
end

local function showAll(...)
	local words = {...}
	for i = 1, select("#", ...) do words[i] = show(words[i], 0) end
	return table.concat(words, ", ")
end

local function run(source)
	local chunk = loadstring(source, "=case")
	if not chunk then return "syntax error" end
	local log = {}
	-- out records its arguments and returns them.
	local function out(...)
		log[#log + 1] = showAll(...)
		return ...
	end
	local function finish(ok, ...)
		if not ok then
			log[#log + 1] = "error"
		elseif select("#", ...) > 0 then
			out(...)
		end
		return #log == 0 and "nothing" or table.concat(log, "; ")
	end
	return finish(pcall(setfenv(chunk, setmetatable({out = out}, {__index = _G}))))
end

if host then
	host.on("run", run)
else
	for size in io.lines() do print(run(io.read(tonumber(size)))) end
end
