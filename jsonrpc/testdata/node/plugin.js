// A plugin on vscode-jsonrpc, which knows nothing of the host's library.
const rpc = require('vscode-jsonrpc/node');

const host = rpc.createMessageConnection(process.stdin, process.stdout);

host.onRequest('rpc.handshake', () => ({
  ids: ['greet', 'order', 'fail', 'wait', 'debug', 'user.*'],
}));

host.onRequest('greet', async (name) => `${await host.sendRequest('salutation')}, ${name}!`);

// One object goes out as params by name.
host.onRequest('order', (qty) =>
  host.sendRequest('price', { qty }).catch(({ code, data }) => ({ code, data })));

host.onRequest('fail', () => new rpc.ResponseError(42, 'no luck', { retry: false }));

host.onRequest('wait', (token) => new Promise((resolve) => {
  token.onCancellationRequested(() => resolve(host.sendNotification('log', 'canceled')));
  host.sendNotification('log', 'waiting');
}));

host.onRequest('debug', () => new Promise(() => console.log('debug: got here')));

host.onNotification('user.created', (name, age) => host.sendNotification('log', `${name} is ${age}`));

host.listen();
