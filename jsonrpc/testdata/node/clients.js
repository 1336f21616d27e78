// Calls the server at the URL in its argument with two HTTP clients, and prints
// what each of them makes of the answers.
const jayson = require('jayson/promise');
const { JSONRPCClient } = require('json-rpc-2.0');

const url = process.argv[2];

async function withJayson() {
  const client = jayson.Client.http(url);
  const outcome = ({ result, error }) => (error ? { code: error.code, data: error.data } : result);
  const call = (method, params) => client.request(method, params).then(outcome);
  const batch = Array.from({ length: 1000 }, () => client.request('rpc.discover', undefined, undefined, false));
  const answers = await client.request(batch);
  return {
    list: [await call('list'), await call('list', []), await call('list', { limit: 3 })],
    ping: await call('ping', {}),
    buy: await call('buy'),
    id: (await call('user')).id,
    batchKeepsIDs: answers.length === batch.length && answers.every((answer, i) => answer.id === batch[i].id),
  };
}

async function withJSONRPC2() {
  const client = new JSONRPCClient(async (request) => {
    const response = await fetch(url, { method: 'POST', headers: { 'content-type': 'application/json' }, body: JSON.stringify(request) });
    client.receive(await response.json());
  });
  const call = (method, params) => client.request(method, params).then(undefined, ({ code, data }) => ({ code, data }));
  const batch = Array.from({ length: 1000 }, (_, i) => ({ jsonrpc: '2.0', id: `b${i}`, method: 'rpc.discover' }));
  return {
    list: [await call('list'), await call('list', []), await call('list', { limit: 3 })],
    ping: await call('ping', {}),
    buy: await call('buy'),
    id: (await call('user')).id,
    batchKeepsIDs: (await client.requestAdvanced(batch)).length === batch.length, // it waits for each id
  };
}

Promise.all([withJayson(), withJSONRPC2()]).then((seen) => console.log(JSON.stringify(seen)));
