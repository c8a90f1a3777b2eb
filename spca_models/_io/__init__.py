"""Reading tables as people save them.

A source is unpacked and recognised (`source`), read into a `Grid` of cells by its format's module, and given a header
and row labels (`layout`, or `report` for a matrix among other figures). `reader` then picks the columns, tells samples
from a matrix and applies the rule for missing values. Each step adds what it decided to `Table.notes`.
"""

from spca_models._io.options import ReadOptions
from spca_models._io.reader import read_file
from spca_models._io.table import Table

__all__ = ["ReadOptions", "Table", "read_file"]
