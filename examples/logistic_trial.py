"""An invented 2×2 trial with a binary outcome. Needs statsmodels."""

from __future__ import annotations

import pandas as pd
import statsmodels.formula.api as smf

import priorci

PATIENTS = 200  # in each arm
RECOVERED = {(0, 0): 62, (1, 0): 83, (0, 1): 71, (1, 1): 95}  # by drug and diet


def main() -> None:
    rows = [(*arm, int(k < count)) for arm, count in RECOVERED.items() for k in range(PATIENTS)]
    trial = pd.DataFrame(rows, columns=["drug", "diet", "recovered"])
    fit = smf.logit("recovered ~ drug * diet", trial).fit(disp=False)
    # The drug's odds ratio without the diet, believing that the diet does not change it.
    found = priorci.regression(fit, target="drug", prior="drug:diet")
    print(found.exp())


if __name__ == "__main__":
    main()
