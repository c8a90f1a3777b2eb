"""The `spca` command.

Flags (`flags`, `parser`) and a job file merge into a `Job`. Its data is read (`sources`) and posed as a problem
(`problems`); a command solves it (`commands`) and writes its files (`outputs`). Only the answer goes to standard
output: everything else is for standard error (`console`).
"""

from spca_models._cli.entry import main

__all__ = ["main"]
