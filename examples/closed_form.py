"""The width that the closed form and an optimised spline save: docs/method/closed_form.md."""

from __future__ import annotations

import math
import sys

import priorci

RHO = (0.2, 0.5, 0.707, 0.95)


def saved(rho: float, df: float, lam: float | None) -> str:
    """The per cent of the width that is saved if the belief is right."""
    plan = priorci.Plan.from_estimates(
        covariance=[[1, rho], [rho, 1]], target=[1, 0], prior=[0, 1], df=df, lam=lam
    )
    assert plan.rules is not None
    return f"{100 * (1 - plan.rules[0].scaled_volume(0)):.1f}"


def main() -> None:
    print("| df | " + " | ".join(f"ρ = {rho}" for rho in RHO) + " |\n|---|---|---|---|---|")
    for df in (math.inf, 15, 4):
        entries = (f"{saved(rho, df, None)} / {saved(rho, df, 0.02)}" for rho in RHO)
        print(f"| {df:g} | {' | '.join(entries)} |")


if __name__ == "__main__":
    sys.stdout.reconfigure(encoding="utf-8")  # Windows would redirect it in a narrower one
    main()
