// Runs main.js of the current folder as a child process, with a `host` like that
// of an embedded script. Here its functions return promises.

const fs = require("node:fs");
const readline = require("node:readline");
const { AsyncLocalStorage } = require("node:async_hooks");

const handlers = new Map();
const options = {};
const pending = new Map();
const running = new AsyncLocalStorage();
let lastID = 0;

const send = (message) => console.log(JSON.stringify({ jsonrpc: "2.0", ...message }));
const request = (method, ...params) =>
  new Promise((resolve, reject) => {
    pending.set(++lastID, { resolve, reject });
    send({ id: lastID, method, params });
  });

globalThis.host = {
  on(id, fn, given) {
    handlers.set(id, fn);
    options[id] = given;
  },
  call: request,
  pipe: (...params) => request("rpc.pipe", ...params),
  first: (...params) => request("rpc.first", ...params),
  stop() {
    running.getStore().stopped = true;
  },
};

// Of Patterns, it knows those that end in a star.
const handlerOf = (id) => handlers.get(id) ?? handlers.get(id.replace(/[^.]*$/, "*"));

async function answer(method, params) {
  if (method === "rpc.handshake") {
    globalThis.settings = params[0] ?? null;
    require(fs.realpathSync("main.js"));
    return { result: { ids: [...handlers.keys()], protocol: 2, options } };
  }
  const call = {};
  const result = (await running.run(call, handlerOf(method), ...params)) ?? null;
  return call.stopped ? { error: { code: -32050, message: "stop", data: result } } : { result };
}

readline.createInterface({ input: process.stdin }).on("line", async (line) => {
  const { id, method, params, result, error } = JSON.parse(line);
  if (method === undefined) {
    const { resolve, reject } = pending.get(id);
    pending.delete(id);
    error ? reject(new Error(error.message)) : resolve(result);
  } else if (id !== undefined) {
    send({ id, ...(await answer(method, params ?? []).catch((e) => ({ error: { code: -32000, message: e.message } }))) });
  } else {
    handlerOf(method)?.(...params);
  }
});
