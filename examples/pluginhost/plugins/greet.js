// Change this file while the host runs, and save it.

host.on("greet", (name) => {
  host.emit("greeted", name);
  return `Hello from ${host.call("host.name")}, ${name}!`;
});

// "hash" is in the child process, but a caller need not know.
host.on("badge", (name) => `${name}#${host.call("hash", name).slice(0, 6)}`);
