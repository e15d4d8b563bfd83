"""A rule applied across a chunked Dask array, and a sweep over designs, on a cluster."""

from __future__ import annotations

import dask.array as da
import numpy as np
from dask.distributed import Client, LocalCluster

import priorci


def bounds(rule: priorci.Rule, means: np.ndarray, sigma: np.ndarray) -> np.ndarray:
    result = rule.apply(means, sigma[:, 0])
    return np.stack([result.low, result.high], axis=-1)


def apply_in_chunks(rule: priorci.Rule, means: da.Array, sigma: da.Array) -> da.Array:
    """[experiment, cell, low or high]. The rule travels to the workers as a small pickle."""
    means = means.rechunk({1: -1})
    sigma = sigma.rechunk(means.chunks[:1])[:, None]
    return da.map_blocks(
        bounds, rule, means, sigma, new_axis=2, chunks=(*means.chunks, 2), meta=np.empty((0, 0, 0))
    )


def design(replicates: int) -> priorci.Rule:
    return priorci.optimize(priorci.Problem.cell_means(replicates), method="slsqp")


def sweep(client: Client, replicates: list[int]) -> list[priorci.Rule]:
    return client.gather(client.map(design, replicates))


def local_cluster() -> LocalCluster:
    return LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    )


def main() -> None:
    with local_cluster() as cluster, Client(cluster) as client:
        replicates = [2, 3, 5, 10]
        rules = sweep(client, replicates)
        for count, rule in zip(replicates, rules, strict=True):
            print(f"{count:2d} replicates: sample-size ratio {rule.sample_size_ratio(0):.4f} at 0")

        rng = da.random.default_rng(1)
        means = rng.normal(0, 0.5**0.5, (1_000_000, 4), chunks=(250_000, 4))
        sigma = da.sqrt(rng.chisquare(4, 1_000_000, chunks=250_000) / 4)
        result = apply_in_chunks(rules[0], means, sigma)
        covered = ((result[..., 0] <= 0) & (result[..., 1] >= 0)).all(axis=1).mean().compute()
        print(f"simulated coverage {covered:.4f}; computed {rules[0].coverage(0):.4f}")


if __name__ == "__main__":
    main()
