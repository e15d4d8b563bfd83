import importlib.util
import pickle
import sys

import numpy as np
import pytest

from support.making import ROOT

distributed = pytest.importorskip("dask.distributed")


def test_a_rule_pickles_small(paper_rule):
    assert len(pickle.dumps(paper_rule)) < 1500


def test_the_example_on_a_cluster_of_processes(monkeypatch, paper_rule):
    import dask.array as da

    monkeypatch.setattr(sys, "path", [str(ROOT / "examples"), *sys.path])  # workers inherit it
    example = importlib.import_module("with_dask")
    rng = np.random.default_rng(0)
    means, sigma = rng.normal(size=(1000, 4)), rng.uniform(0.5, 2, 1000)
    with example.local_cluster() as cluster, distributed.Client(cluster) as client:
        chunked = da.from_array(means, chunks=(300, 2)), da.from_array(sigma, chunks=170)
        found = example.apply_in_chunks(paper_rule, *chunked).compute()
        rules = example.sweep(client, [2, 3])
    expected = paper_rule.apply(means, sigma)
    np.testing.assert_array_equal(found, np.stack([expected.low, expected.high], axis=-1))
    assert rules == [example.design(2), example.design(3)]


def test_segments_in_parquet_files_give_what_they_do_in_memory(monkeypatch, tmp_path):
    pytest.importorskip("dask.dataframe")
    import pandas as pd

    monkeypatch.setattr(sys, "path", [str(ROOT / "examples"), *sys.path])
    example = importlib.import_module("ab_tests")
    table = example.invented_users(30)
    example.write_partitioned(table.sample(frac=1, random_state=1), tmp_path, files=5)
    cluster = importlib.import_module("with_dask").local_cluster()
    with cluster, distributed.Client(cluster):
        found = example.intervals_in(tmp_path).compute()
    found, expected = (
        each.sort_values(["test", "metric", "country"], ignore_index=True)
        for each in (found, example.intervals(table))
    )
    pd.testing.assert_frame_equal(found, expected, rtol=1e-8, check_dtype=False)
