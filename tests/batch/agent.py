"""Runs inside a scheduler's namespaces, and starts the commands that the tests send it."""

import json
import subprocess
import sys

print("ready", flush=True)
for line in sys.stdin:
    try:
        done = subprocess.run(
            **json.loads(line), stdin=subprocess.DEVNULL, capture_output=True, errors="replace"
        )
        answer = [done.returncode, done.stdout, done.stderr]
    except (OSError, subprocess.TimeoutExpired) as error:
        answer = [-1, "", str(error)]
    print(json.dumps(answer), flush=True)
