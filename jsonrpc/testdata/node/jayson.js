// A plugin on jayson, which keeps the methods that begin with "rpc." to itself.
const jayson = require('jayson');
const readline = require('node:readline');

const server = new jayson.Server({
  'dispatch.handshake': (params, done) => done(null, { ids: ['add', 'save'], protocol: 2 }),
  add: ([a, b], done) => done(null, a + b),
  save: ([name], done) => done(name === 'full' ? { code: 507, message: 'disk full' } : null),
});

readline.createInterface({ input: process.stdin }).on('line', (line) => {
  server.call(line, (failure, success) => {
    if (failure || success) console.log(JSON.stringify(failure || success));
  });
});
