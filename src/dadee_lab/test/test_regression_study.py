import csv
import json

import numpy as np
import pytest
from commands import dadee, refusal

from dadee_core.errors import DataError
from dadee_lab._studies.data_files import load_dataset
from dadee_lab._studies.datasets import drawn_dataset
from dadee_lab._studies.labels import LABELS
from dadee_lab._studies.printed import TABLE_I
from dadee_lab._studies.regression_scores import Fit, run_fit, score_oracle
from dadee_learner import ESTIMATORS
from dadee_tools._commands.output import write_csv


def study(folder, *arguments):
    return dadee("study", "regression", "--out", folder, *arguments)


def write_table(path, header="a,b,y", rows=60, row=lambda a, b, i: f"{a},{b},{a * b}"):
    values = np.random.default_rng(0).uniform(1, 2, (rows, 2)).round(4).tolist()
    path.write_text("\n".join([header, *(row(a, b, i) for i, (a, b) in enumerate(values))]))
    return path


def figures(name, split, seed=0):
    return run_fit(Fit(name, seed, split, "default", {}, len(split.train.x))).figures


def test_the_study_gives_every_column_of_every_method_beside_the_printed_one(tmp_path):
    result = study(tmp_path, "--quick", "--seed", 50, "--workers", 2)
    assert result.returncode == 0, result.stderr
    assert f"/{2 * len(ESTIMATORS)} fits" in result.stderr
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (list(summary["estimators"]), summary["seeds"]) == (
        [n for n in LABELS if n != "baseline"],
        [50],
    )
    with (tmp_path / "table.csv").open() as file:
        table = {(row["estimator"], row["figure"]): row for row in csv.DictReader(file)}
    for name, printed in TABLE_I.items():
        for key, value in printed.items():
            row = table[name, key]
            assert float(row["printed"]) == value
            assert float(row["q25"]) <= float(row["median"]) <= float(row["q75"])
    assert float(table["oracle", "nll"]["median"]) == pytest.approx(0.176, abs=0.03)
    page = (tmp_path / "report.html").read_text()
    assert page.count("src=") == page.count('src="data:image/png;base64,') == 3
    assert "paper 0.473" in page


def test_a_users_table_is_studied_and_its_names_stay_text(tmp_path):
    name = "<script>$x^$ 速度"
    table = write_table(
        tmp_path / "mine.csv",
        f"id;site;fixed;a;b;{name}",
        row=lambda a, b, i: f"{i};north;7;{a};{'' if i == 3 else b};{a * b}".replace(".", ","),
    )
    result = study(tmp_path, "--data", table, "--target", name, "--estimators", "gp", "--quick")
    assert (result.returncode, result.stderr.count("Warning")) == (0, 0), result.stderr
    for note in ("'id' was left out", "('north')", "it is constant", "left out: 1 (line 5)"):
        assert note in result.stdout
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["inputs"], summary["target"]) == (["a", "b"], name)
    assert summary["estimators"]["gp"]["rmse"]["median"] < 0.01
    page = (tmp_path / "report.html").read_text()
    assert "<script>" not in page
    assert "&lt;script&gt;$x^$ 速度" in page


def test_text_is_never_a_formula_in_csv(tmp_path):
    write_csv(tmp_path / "t.csv", [{"name": "=cmd()", "value": -1.5}])
    assert (tmp_path / "t.csv").read_text().split() == ["name,value", "'=cmd(),-1.5"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--estimators", "dade"], "did you mean 'dadee'"),
        (["--seeds", "0"], "from 1 to"),
        (["--seed", "-1"], "'seed' must be"),
        (["--target", "y"], "name it by --data"),
        (["--data", "absent.csv"], "absent.csv: cannot be read"),
        (["--data", "absent.json"], "absent.json: cannot be read"),
    ],
)
def test_bad_flags_end_with_code_2_and_their_cause(arguments, message, tmp_path):
    assert message in refusal("study", "regression", "--out", tmp_path, *arguments)


@pytest.mark.parametrize(
    ("table", "inputs", "message"),
    [
        ({"rows": 19}, [], "19 whole rows are too few"),
        ({"row": lambda a, b, i: f"{a},{b},3"}, [], "the target 'y' is constant"),
        ({"row": lambda a, b, i: f"1,one,{a}"}, [], "no column to learn from.*constant.*'one'"),
        ({"row": lambda a, b, i: f"{a},{b},high"}, [], "line 2, column 'y': 'high'"),
        ({"row": lambda a, b, i: f"{a},{b if i < 5 else 'nan'},{a}"}, [], "most of them for 'b'"),
        ({}, ["a", "Y"], "is the target and also an input"),
    ],
)
def test_a_table_that_cannot_be_studied_says_why(table, inputs, message, tmp_path):
    with pytest.raises(DataError, match=message):
        load_dataset(write_table(tmp_path / "t.csv", **table), "y", inputs, "")


def test_given_splits_are_used_as_they_are_and_overlap_is_refused(tmp_path):
    write_table(tmp_path / "data.txt", "", 30, lambda a, b, i: f"{a} \t{i} ")
    for number, test in enumerate((range(5), range(25, 30))):
        np.savetxt(tmp_path / f"index_test_{number}.txt", test, "%d")
        np.savetxt(tmp_path / f"index_train_{number}.txt", np.setdiff1d(range(30), test), "%d")
    dataset = load_dataset(tmp_path, "", [], "")
    assert (dataset.splits, dataset.split(1).test.y.ravel().tolist()) == (2, [25, 26, 27, 28, 29])
    np.savetxt(tmp_path / "index_train_1.txt", range(26), "%d")
    with pytest.raises(DataError, match="split 1 has rows in both"):
        load_dataset(tmp_path, "", [], "")


def test_a_file_in_the_papers_form_meets_its_oracle_only_if_it_holds_its_function(tmp_path):
    split, path = drawn_dataset().split(50), tmp_path / "data.json"
    assert (len(split.train.x), len(split.valid.x), len(split.test.x)) == (513, 56, 1000)
    assert 0.75 <= np.abs(split.train.x).min() < np.abs(split.train.x).max() <= 2.5
    for gain, is_papers in ((1, True), (2, False)):
        parts = {name: getattr(split, name) for name in ("train", "valid", "test")}
        pairs = {
            n: {"__ndarray__": np.hstack([x, gain * y]).tolist()} for n, (x, y) in parts.items()
        }
        path.write_text(json.dumps(pairs))
        assert load_dataset(path, "", [], "").is_papers == is_papers
    path.write_text('{"train": []}')
    with pytest.raises(DataError, match="not in the form of the paper's file"):
        load_dataset(path, "", [], "")


def test_dadee_has_deups_noise_in_domain_and_the_ensembles_doubt_beyond_it():
    split = drawn_dataset().split(50)
    dadee, anchored, deup = (figures(name, split) for name in ("dadee", "anchored", "deup"))
    assert dadee["msll_in"] < score_oracle(split).figures["msll_in"] + 0.05 < anchored["msll_in"]
    assert dadee["variance_in"] == pytest.approx(deup["variance_in"], rel=0.1)
    both = deup["variance_ood"] + anchored["variance_ood"]
    assert dadee["variance_ood"] == pytest.approx(both, rel=0.05)
    assert anchored["variance_ood"] > 10 * anchored["variance_in"]


@pytest.mark.parametrize("name", ["gp", "gp_sparse"])
def test_on_the_papers_data_the_gp_rows_are_the_printed_ones(name, outside_data):
    split = load_dataset(outside_data / "regression" / "1D_dataset.json", "", [], "").split(0)
    ours = figures(name, split)
    for key in ("mse", "msll", "msll_in", "msll_ood", "rmsce", "rmsce_in", "rmsce_ood"):
        assert ours[key] == pytest.approx(TABLE_I[name][key], abs=0.005)
