import json, sys

for line in sys.stdin.buffer:
    request = json.loads(line)
    if request["method"] == "rpc.handshake":
        result = {"ids": ["shout"], "protocol": 2}
    elif request["method"] == "shout":
        result = request["params"][0].upper() + "!"
    else:
        continue  # such as $/cancelRequest, which needs no answer
    print(json.dumps({"jsonrpc": "2.0", "id": request["id"], "result": result}), flush=True)
