"""`python -m spca_models` is the `spca` command."""

import sys

from spca_models._cli import main

if __name__ == "__main__":
    sys.exit(main())
