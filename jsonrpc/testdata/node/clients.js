// Calls the server at the URL in its argument with two HTTP clients, and prints
// what each of them makes of the answers.
const jayson = require('jayson/promise');
const { JSONRPCClient } = require('json-rpc-2.0');

const url = process.argv[2];

// call returns a result, or an error's code and data. batch sends requests for
// the methods, and returns the answers that came under the right ids.
async function observe(call, batch) {
  const { methods } = await call('rpc.discover');
  const answers = await batch(Array(1000).fill('rpc.discover'));
  return {
    list: [await call('list'), await call('list', []), await call('list', { limit: 3 })],
    ping: await call('ping', {}),
    buy: await call('buy'),
    id: (await call('user')).id,
    heavy: await call('add', [1, Array(120000).fill({ '': 0 })]),
    required: methods.find(({ name }) => name === 'add').params.map(({ required }) => required ?? false),
    batch: [answers.length, answers[0].result.openrpc, answers.at(-1).error.code],
  };
}

function withJayson() {
  const client = jayson.Client.http(url);
  const outcome = ({ result, error }) => (error ? { code: error.code, data: error.data } : result);
  return observe((method, params) => client.request(method, params).then(outcome), async (methods) => {
    const requests = methods.map((method) => client.request(method, undefined, undefined, false));
    return (await client.request(requests)).filter((answer, i) => answer.id === requests[i].id);
  });
}

function withJSONRPC2() {
  const client = new JSONRPCClient(async (request) => {
    const response = await fetch(url, { method: 'POST', headers: { 'content-type': 'application/json' }, body: JSON.stringify(request) });
    client.receive(await response.json());
  });
  const call = (method, params) => client.request(method, params).then(undefined, ({ code, data }) => ({ code, data }));
  // requestAdvanced waits for each id.
  return observe(call, (methods) => client.requestAdvanced(methods.map((method, i) => ({ jsonrpc: '2.0', id: `b${i}`, method }))));
}

Promise.all([withJayson(), withJSONRPC2()]).then((seen) => console.log(JSON.stringify(seen)));
