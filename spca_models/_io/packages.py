"""The files of statistics packages: Stata, SPSS and Weka's ARFF."""

import io
import re
from collections.abc import Collection
from dataclasses import replace
from typing import Any

from spca_models._base.errors import InputError
from spca_models._base.memory import check_memory
from spca_models._base.optional import require
from spca_models._io.cells import BYTES_PER_CELL
from spca_models._io.columnar import check_size, from_data_frame
from spca_models._io.encoding import find_encoding, open_text
from spca_models._io.grid import CellFrame
from spca_models._io.options import ReadOptions
from spca_models._io.source import decoding
from spca_models._io.wording import quote, quote_all

# The library would round large integers, cut the fractions off "integer" columns, and refuse dates.
_ARFF_TYPE = re.compile(
    r"""^([ \t]*@attribute)[ \t]+('.*?'|".*?"|\S+)[ \t]+(?:numeric|real|integer|date)\b.*""",
    re.IGNORECASE | re.MULTILINE,
)


def read_stata(data: bytes, options: ReadOptions, notes: list[str]) -> CellFrame:
    import pandas as pd

    check_memory(16 * len(data), "Reading the Stata file")
    with decoding("Stata"):
        table = pd.read_stata(io.BytesIO(data), convert_categoricals=False)
    check_size(*table.shape)
    return from_data_frame(table, options, notes)


def read_spss(data: bytes, options: ReadOptions, notes: list[str]) -> CellFrame:
    """The codes that the file declares as missing are read as missing."""
    readstat = require("pyreadstat", "Reading SPSS files", "spss")
    with decoding("SPSS"):
        _, about = readstat.read_sav(io.BytesIO(data), metadataonly=True)
        check_size(about.number_rows or 0, about.number_columns)
        table, _ = readstat.read_sav(io.BytesIO(data))
    if labelled := about.variable_value_labels:
        notes.append(f"Read the codes, not their labels, of {quote_all(labelled)}.")
    return from_data_frame(table, options, notes)


def read_arff(data: bytes, options: ReadOptions, notes: list[str]) -> CellFrame:
    import arff
    import pandas as pd

    text = open_text(data, find_encoding(data, options.encoding, notes)).read()
    check_memory(
        2 * BYTES_PER_CELL * text.lower().count("@attribute") * text.count("\n"), "The ARFF file's table"
    )
    try:
        contents: dict[str, Any] = arff.loads(_ARFF_TYPE.sub(r"\1 \2 string", text))
    except arff.ArffException as error:
        raise InputError(f"This is not a readable ARFF file: {quote(str(error))}") from error
    table = pd.DataFrame(contents["data"], columns=[name for name, _ in contents["attributes"]], dtype=object)
    frame = from_data_frame(table, replace(options, decimal="."), notes)
    return _with_nominal(frame, {name for name, kind in contents["attributes"] if isinstance(kind, list)})


def _with_nominal(frame: CellFrame, names: Collection[str]) -> CellFrame:
    """Classes are no measurements, even if they are written as numbers."""
    return replace(frame, aside={at: "nominal" for at, name in enumerate(frame.names or ()) if name in names})
