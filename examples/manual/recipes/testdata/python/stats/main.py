import json, statistics, sys

host, sys.stdout = sys.stdout, sys.stderr  # so that a stray print goes to the log

methods = {
    "rpc.handshake": lambda settings=None: {"ids": ["median"], "protocol": 2},
    "median": statistics.median,
}

for line in sys.stdin.buffer:
    request = json.loads(line)
    if "id" not in request:
        continue  # a notification, which needs no answer
    try:
        answer = {"result": methods[request["method"]](*request["params"])}
    except Exception as e:
        answer = {"error": {"code": 1, "message": str(e)}}
    print(json.dumps({"jsonrpc": "2.0", "id": request["id"], **answer}), file=host, flush=True)
