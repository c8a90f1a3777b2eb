import os
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.sparse

import spca_models as sm

AWKWARD = ["=SUM(A1)", "[red]", "$x$", "<b>", "@größe", "bell\x07"]


@pytest.mark.parametrize("scale", [True, False])
def test_scores_and_loadings_agree_with_the_samples(spca, samples, scale):
    flag = "--scale" if scale else "--no-scale"
    spca(f"solve sample.csv -k 3 -r 2 {flag} -o result.json --loadings loadings.csv --scores scores.xlsx")
    loadings, scores = pd.read_csv("loadings.csv", index_col=0), pd.read_excel("scores.xlsx", index_col=0)
    centred = (samples - samples.mean()) / (samples.std() if scale else 1)
    pd.testing.assert_frame_equal(scores, centred[loadings.index] @ loadings, check_names=False)
    result = sm.Result.load("result.json")
    pd.testing.assert_frame_equal(loadings, result.to_frame())
    assert scores["PC1"].var() == pytest.approx(result.explained_variance[0])


def test_scores_keep_the_numbers_of_their_rows(spca, samples):
    samples.loc["S002", "sodium"] = samples.loc["S004", "flow"] = np.nan
    samples.to_csv("gaps.csv", index=False)
    spca("solve gaps.csv -k 5 --missing drop --scores dropped.csv")
    assert pd.read_csv("dropped.csv")["sample"][:4].tolist() == [1, 3, 5, 6]
    spca("solve gaps.csv -k 5 --missing pairwise --scores pairwise.tsv")
    assert pd.read_csv("pairwise.tsv", sep="\t").query("PC1.isna()")["sample"].tolist() == [2]


def test_sparse_samples_have_scores(spca):
    scipy.sparse.save_npz("sparse.npz", scipy.sparse.random_array((40, 9), density=0.3, rng=0).tocsr())
    objective = spca("solve sparse.npz -k 3 --scores scores.csv --json").json["objective"]
    assert pd.read_csv("scores.csv")["PC1"].var() == pytest.approx(objective)


def test_names_stay_text_everywhere(spca, samples):
    table = samples.iloc[:, :6].set_axis(AWKWARD, axis=1)
    table.rename(index={"S001": "=1+1", "S002": "-2"}).to_csv("awkward.csv")
    code, out, _ = spca("solve awkward.csv -k 6 -o l.xlsx --loadings l.csv --scores s.csv --plot l.svg")
    shown = [*AWKWARD[:5], r"bell\x07"]
    assert code == 0
    assert {line.split()[0] for line in out.splitlines()[3:9]} == set(shown)
    cells = openpyxl.load_workbook("l.xlsx").active["A"][1:]
    assert [(cell.value, cell.data_type) for cell in cells] == [(name, "s") for name in shown]
    assert pd.read_csv("l.csv")["feature"].tolist() == ["'=SUM(A1)", *shown[1:4], "'@größe", shown[5]]
    assert Path("l.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    assert pd.read_csv("s.csv")["sample"][:2].tolist() == ["'=1+1", "-2"]


def test_plots_are_written_in_the_format_of_their_names(spca, folder):
    assert spca("solve wine -k 3 --plot a.PNG --convergence b.pdf").code == 0
    assert (Path("a.PNG").read_bytes()[1:4], Path("b.pdf").read_bytes()[1:4]) == (b"PNG", b"PDF")
    assert {path.name for path in folder.iterdir()} == {"a.PNG", "b.pdf", "sample.csv"}


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--scores sample.csv", "an input"),
        ("--loadings ./link.csv", "an input"),
        ("--certificate hard.csv", "an input"),
        ("--checkpoint sample.csv", "an input"),
        ("--scores a.csv --loadings ./a.csv", "two outputs"),
        ("--plot absent/a.png", "folder does not exist"),
        ("-o .", "is a folder"),
        ("--plot a.docx", ".png, .svg, .pdf"),
        ("--loadings a.txt", ".csv, .tsv, .xlsx"),
        (f"-o {'a' * 300}.json", "too long"),
    ],
)
def test_a_bad_target_is_refused_before_the_data_is_read(spca, flags, message):
    before = Path("sample.csv").read_bytes()
    Path("link.csv").symlink_to("sample.csv")
    os.link("sample.csv", "hard.csv")
    code, out, err = spca(f"solve sample.csv -k 3 {flags}")
    assert (code, out, len(err.splitlines())) == (2, "", 1)
    assert message in err
    assert Path("sample.csv").read_bytes() == before


def test_a_matrix_has_no_scores(refused, samples):
    samples.corr().to_csv("matrix.csv")
    refused("solve matrix.csv -k 2 --scores scores.csv", "needs a table of samples")
