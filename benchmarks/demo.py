"""How long the demo takes to print its link, with nothing cached and then again.

python -m benchmarks.demo
"""

import os
import subprocess
import sys
import tempfile
import time


def seconds_to_the_link(caches):
    environment = os.environ | {"NUMBA_CACHE_DIR": caches, "XDG_CACHE_HOME": caches}
    command = [sys.executable, "-m", "tracker_gateway", "demo"]
    output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    started, lines = time.monotonic(), []
    with subprocess.Popen(command, env=environment, **output) as demo:
        try:
            for line in demo.stdout:
                lines.append(line)
                if line[1:3] == "/4":
                    print(f"  {time.monotonic() - started:5.1f} s  {line[:40].strip()}", flush=True)
                if "#sign-in=" in line:
                    return time.monotonic() - started
        finally:
            demo.terminate()
    raise SystemExit("".join(lines))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for run in "first run", "second run":
            print(f"{run}: {seconds_to_the_link(folder):.1f} s", flush=True)
