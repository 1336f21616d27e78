// A plugin of protocol 2, on vscode-jsonrpc.
const rpc = require('vscode-jsonrpc/node');
const host = rpc.createMessageConnection(process.stdin, process.stdout);

host.onRequest('rpc.handshake', () => ({
  ids: ['title', 'layout', 'slug', 'echo', 'retitle', 'welcome'],
  protocol: 2,
  options: { title: { priority: 5 }, layout: { after: 'theme' }, welcome: { once: true, before: ['theme'] } },
}));

host.onRequest('title', (title) => title.toUpperCase());
host.onRequest('slug', (title) => host.sendRequest('rpc.pipe', 'normalize', title));
host.onRequest('layout', (name) => host.sendRequest('rpc.first', 'template', name));
host.onRequest('welcome', (name) => new rpc.ResponseError(-32050, 'stop', `Hello, ${name}`));

host.onRequest('echo', (value) => value);
host.onRequest('retitle', (page, title) => ({ ...page, title }));

host.listen();
