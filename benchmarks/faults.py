"""The fault run at full size: is every acknowledged fix stored once, and every SOS posted?"""

import argparse
import json
import sys
import tempfile
import time
from pathlib import Path

from relocator.base.commands import note
from tests.support.brokers import MOSQUITTO
from tests.support.databases import SERVERS
from tests.support.fault_run import Size, fault_run


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--database", choices=SERVERS, default="timescale")
    for name, default in vars(Size()).items():
        parser.add_argument(f"--{name.replace('_', '-')}", type=int, default=default)
    arguments = vars(parser.parse_args())
    kind = arguments.pop("database")
    if reason := kind == "timescale" and SERVERS[kind].why_missing():
        sys.exit(f"{reason}; or give --database postgres")
    if not MOSQUITTO:
        sys.exit("the fault run needs Mosquitto, which keeps its sessions across a restart")
    began = time.monotonic()
    with tempfile.TemporaryDirectory() as folder, SERVERS[kind]() as server:
        result = fault_run(Path(folder), server, server.new_database(), Size(**arguments), note)
    print(json.dumps(result | {"seconds": round(time.monotonic() - began)}, indent=2))
    sys.exit(0 if result["holds"] else 1)


if __name__ == "__main__":
    main()
