"""Training with queries, a truth or labels."""

import numpy as np
import pandas as pd
import pytest

import bahash
from bahash.transformer import BinaryEncoder


def test_labels_in_any_form_give_the_commands_model(command, x):
    classes = (x[:, 5] > 0).astype(int) + (x[:, 9] > 0)
    np.savetxt("labels.txt", classes)
    np.save("labels.npy", np.eye(3, dtype=bool)[classes])
    pd.DataFrame({"embedding": list(x), "kind": classes}).to_parquet("table.parquet")
    want = bahash.train(x, 8, labels=classes, max_rows=500).fingerprint
    for flags in "x.npy --labels labels.txt", "x.npy --labels labels.npy", "table.parquet --label-column kind":
        command(f"train {flags} --bits 8 --max-rows 500 -o m.bahash -q")
        assert bahash.load("m.bahash").fingerprint == want
    for labels in pd.Series(classes).map("class {}".format), [[c] for c in classes], np.eye(3)[classes], classes.astype(float):
        assert bahash.train(x, 8, labels=labels, max_rows=500).fingerprint == want
    assert BinaryEncoder(8, supervised=True, max_rows=500).fit(x, classes).model_.fingerprint == want
    assert BinaryEncoder(8, max_rows=500).fit(x, classes).model_.fingerprint != want


def test_queries_and_truth_give_the_commands_model(command, x):
    np.save("truth.npy", np.arange(1180, 1200))
    command("train x.npy --queries q.npy --truth truth.npy --bits 8 --max-rows 300 -o m.bahash -q")
    steps = []
    model = bahash.train(x, 8, queries=np.load("q.npy"), truth=range(1180, 1200), max_rows=300, progress=steps.append)
    assert model.fingerprint == bahash.load("m.bahash").fingerprint
    assert any(step["query_recall"] > 0 for step in steps)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"labels": [1, 2]}, "2 rows of them for 1200"),
        ({"labels": [None, float("nan"), pd.NA, "a"] * 300}, "at least two classes"),
        ({"queries": np.ones((1, 16)), "truth": [0.5]}, "row numbers"),
    ],
)
def test_what_does_not_fit_is_named(x, options, message):
    with pytest.raises(ValueError, match=message):
        bahash.train(x, **options)
