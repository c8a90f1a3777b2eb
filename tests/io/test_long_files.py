"""The fast path for long files reads exactly what the general one does."""

import numpy as np
import pytest

from spca_models import InputError
from spca_models._io import cells, delimited

ODD_CELLS = [
    "",
    "NA",
    "nan",
    "inf",
    "1_0",
    "oops",
    '"1,234.5"',
    '"two\nlines"',
    " 7 ",
    "12%",
    "−3",
    "1,2",
    "#x",
]


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    for module in (cells, delimited):
        monkeypatch.setattr(module, "BATCH", 40)


def table_lines(rng, labelled):
    rows = [[f"{value:.17g}" for value in row] for row in rng.normal(size=(120, 5))]
    for number, row in enumerate(rows if labelled else []):
        row[0], row[3] = f"row {number}", rng.choice(["red", "", "4"])
    return rows


@pytest.mark.parametrize("seed", range(60))
def test_both_paths_give_one_grid(seed):
    rng = np.random.default_rng(seed)
    rows = table_lines(rng, labelled=seed % 2)
    for _ in range(seed % 5):
        rows[rng.integers(120)][rng.integers(5)] = rng.choice(ODD_CELLS)
    if seed % 3 == 0:
        rows.insert(rng.integers(120), [rng.choice(["", "  ", "# note"])])
    lines = "\n".join(map(",".join, rows)).splitlines(keepends=True)

    mixed = list(delimited._records_with_fast_path(iter(lines), ",", 1))
    assert any(isinstance(each, delimited.PlainLines) for each in mixed)
    fast, fast_lengths = cells.build_grid(mixed, ".")
    general, lengths = cells.build_grid(delimited._records(lines, ",", 1), ".")
    np.testing.assert_array_equal(fast_lengths, lengths)
    for layer in ("numbers", "kinds", "written", "rows"):
        np.testing.assert_array_equal(getattr(fast, layer), getattr(general, layer), err_msg=layer)


def test_a_stray_word_far_down_is_still_named(read):
    rows = table_lines(np.random.default_rng(0), labelled=False)
    rows[100][2] = "oops"
    with pytest.raises(InputError, match="'oops' at line 102, column 3"):
        read("a,b,c,d,e\n" + "\n".join(map(",".join, rows)))
