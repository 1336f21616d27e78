// A plugin on json-rpc-2.0, which sends batches, and one message to a line.
const rpc = require('json-rpc-2.0');
const readline = require('node:readline');

// Some libraries hold every number as a float, and write the id 1 as 1.0.
const write = (message) => console.log(JSON.stringify(message).replace(/"id":(\d+)/g, '"id":$1.0'));
const host = new rpc.JSONRPCServerAndClient(new rpc.JSONRPCServer(), new rpc.JSONRPCClient(write));

host.addMethod('rpc.handshake', () => ({ ids: ['count', 'cancel'] }));

host.addMethod('count', ([n]) => {
  for (let i = 0; i < n; i += 2) {
    host.client.send([rpc.createJSONRPCNotification('tick', [i]), rpc.createJSONRPCNotification('tick', [i + 1])]);
  }
});

host.addMethod('cancel', async () => {
  const answers = host.requestAdvanced([rpc.createJSONRPCRequest(7, 'wait'), rpc.createJSONRPCRequest(8, 'ping')]);
  host.notify('$/cancelRequest', { id: 7 });
  return (await answers).map(({ result, error }) => result ?? error.code);
});

readline.createInterface({ input: process.stdin }).on('line', (line) => host.receiveAndSend(JSON.parse(line)));
