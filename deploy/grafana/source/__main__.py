"""Writes the dashboards into the folder given. deploy/regenerate.sh runs this."""

import json
import sys
from pathlib import Path

import filters
import occupancy
import service

folder = Path(sys.argv[1])
folder.mkdir(parents=True, exist_ok=True)
for board in filters, occupancy, service:
    (folder / f"{board.__name__}.json").write_text(json.dumps(board.DASHBOARD, indent=2) + "\n")
