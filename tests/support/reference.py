"""Figures from the project's specification, computed before any of this code was written.

They came from a separate NumPy quadrature of the paper's Theorem 1, which was checked against
simulated experiments, and which is not in this repository. tests/core/test_reference.py computes
every figure of FIXED_RULES again with oracle.py, which is.

FIXED_RULES are arbitrary rules on KNOTS and B, right to 2e-9; the criterion is for lam = 0.08.
Each of OPTIMA was reached on that quadrature by a rule that keeps its coverage, so it is a bound to
match or beat. So is each of CAPPED, for lam = 0.02 and the default knots. The oracle checks the
rules that do so.
"""

from math import inf

import priorci

KNOTS = [0, 1, 2, 3.5, 5, 6.5, 8]
B = [0, 0.02, 0.12, 0.25, 0.2, 0.04, 0]
GAMMA = [0, 0.5, 1.25, 3, 6, 12]

# fmt: off
FIXED_RULES = [
    {"counts": [2, 2, 2, 2], "df": 4, "confidence": 0.95, "critical_value": 4.00304170716,
     "s": [3.443, 3.803, 4.083, 4.203, 4.203, 4.043], "coverage": [0.9522040645, 0.9515666562,
     0.9499905862, 0.9499511782, 0.949987298, 0.9499999977], "scaled_volume": [0.7099666902,
     0.7298370985, 0.8196911343, 1.0745165616, 1.1748710941, 1.0142887783],
     "criterion": -0.1938728362},
    {"counts": [1, 1, 1, 1], "df": inf, "confidence": 0.95, "critical_value": 2.49091513102,
     "s": [2.142, 2.366, 2.541, 2.615, 2.615, 2.516], "coverage": [0.9392676268, 0.9394027845,
     0.9420281593, 0.9564312578, 0.945522931, 0.9499999961], "scaled_volume": [0.7565628925,
     0.7813096142, 0.8904652797, 1.1540732748, 1.1060462384, 1.0000000134],
     "criterion": -0.1735018106},
    {"counts": [20, 20, 20, 20], "df": 76, "confidence": 0.99, "critical_value": 3.12509447346,
     "s": [2.688, 2.969, 3.188, 3.281, 3.281, 3.156], "coverage": [0.9884240246, 0.9880632969,
     0.9872883286, 0.9904300006, 0.9893329003, 0.989999926], "scaled_volume": [0.7536194867,
     0.7779937074, 0.8857188396, 1.1491308941, 1.1153634769, 1.0000004692],
     "criterion": -0.1747258192},
    {"counts": [2, 1, 1, 1], "df": 1, "confidence": 0.9, "critical_value": 11.64117715335,
     "s": [10.011, 11.059, 11.874, 12.223, 12.223, 11.758], "coverage": [0.9009155994,
     0.9006172501, 0.9000553636, 0.9000607221, 0.9000000959, 0.9], "scaled_volume": [0.6558427802,
     0.6696119252, 0.7333193064, 0.9442143801, 1.149862135, 1.1183729604],
     "criterion": -0.1946889504},
    {"counts": [4, 4, 6, 5], "df": 15, "confidence": 0.95, "critical_value": 2.80509035098,
     "s": [2.412, 2.665, 2.861, 2.945, 2.945, 2.833], "coverage": [0.9455253085, 0.9455046276,
     0.9469308929, 0.9532105166, 0.9483856029, 0.9499993137], "scaled_volume": [0.7405968044,
     0.7636886293, 0.8664519923, 1.129082659, 1.1420626059, 1.0002204003],
     "criterion": -0.1817791938},
    {"counts": [2, 2, 2, 2, 2, 2, 2, 2], "df": 8, "confidence": 0.95,
     "critical_value": 3.53167014557, "s": [3.037, 3.355, 3.602, 3.708, 3.708, 3.567],
     "coverage": [0.9431590224, 0.9440088051, 0.9477824447, 0.9526293382, 0.9498933767,
     0.9499999767], "scaled_volume": [0.5086422126, 0.539706186, 0.685730201, 1.1678476406,
     1.4278867487, 1.0163368847], "criterion": -0.2355899364},
    {"rho": -0.6, "df": 8, "confidence": 0.95, "critical_value": 2.30600413521, "s": [1.983,
     2.191, 2.352, 2.421, 2.421, 2.329], "coverage": [0.9489633475, 0.9491279844, 0.9503511425,
     0.9520149112, 0.9484146824, 0.9499974209], "scaled_volume": [0.9297482247, 0.9366131583,
     0.9661385376, 1.0310036398, 1.0266294618, 1.0001279341], "criterion": -0.0566783049},
]
OPTIMA = [
    {"counts": [2, 2, 2, 2], "df": 4, "confidence": 0.95, "lam": 0.08, "r": 8, "knots": 7,
     "criterion": -0.198759, "sample_size_ratio_at_0": 0.8374, "max_sample_size_ratio": 1.0875},
    {"counts": [1, 1, 1, 1], "df": inf, "confidence": 0.95, "lam": 0.08, "r": 6, "knots": 7,
     "criterion": -0.120389, "sample_size_ratio_at_0": 0.9116, "max_sample_size_ratio": 1.0834},
    {"counts": [3, 3, 3, 3], "df": 8, "confidence": 0.95, "lam": 0.08, "r": 8, "knots": 7,
     "criterion": -0.163141, "sample_size_ratio_at_0": 0.8737, "max_sample_size_ratio": 1.0948},
    {"counts": [7, 7, 7, 7], "df": 24, "confidence": 0.95, "lam": 0.08, "r": 8, "knots": 7,
     "criterion": -0.136621, "sample_size_ratio_at_0": 0.8977, "max_sample_size_ratio": 1.0863},
    {"counts": [20, 20, 20, 20], "df": 76, "confidence": 0.95, "lam": 0.08, "r": 8, "knots": 7,
     "criterion": -0.12573, "sample_size_ratio_at_0": 0.9069, "max_sample_size_ratio": 1.0827},
    {"counts": [2, 2, 2, 2], "df": 4, "confidence": 0.99, "lam": 0.08, "r": 8, "knots": 7,
     "criterion": -0.184641, "sample_size_ratio_at_0": 0.8494, "max_sample_size_ratio": 1.0543},
    {"counts": [2, 2, 2, 2], "df": 4, "confidence": 0.95, "lam": 0.08, "r": 14, "knots": 15,
     "criterion": -0.200452, "sample_size_ratio_at_0": 0.8358, "max_sample_size_ratio": 1.0827},
    {"counts": [4, 4, 6, 5], "df": 15, "confidence": 0.95, "lam": 0.08, "r": 8, "knots": 7,
     "criterion": -0.144959, "sample_size_ratio_at_0": 0.8903, "max_sample_size_ratio": 1.0898},
    {"counts": [4, 1, 1, 4], "df": 6, "confidence": 0.95, "lam": 0.08, "r": 8, "knots": 7,
     "criterion": -0.168459, "sample_size_ratio_at_0": 0.8646, "max_sample_size_ratio": 1.0925},
    {"counts": [2, 2, 2, 2, 2, 2, 2, 2], "df": 8, "confidence": 0.95, "lam": 0.08, "r": 8,
     "knots": 7, "criterion": -0.223768, "sample_size_ratio_at_0": 0.9071,
     "max_sample_size_ratio": 1.0574},
    {"rho": -0.7071067811865476, "df": 8, "confidence": 0.95, "lam": 0.15, "r": 6.7, "knots": 7,
     "criterion": -0.053116, "sample_size_ratio_at_0": 0.8414, "max_sample_size_ratio": 1.1222},
]
CAPPED = [
    {"confidence": 0.95, "counts": [2, 2, 2, 2], "df": 4, "max_loss": 0.05,
     "criterion": -0.286338, "ratio_at_0": 0.8136},
    {"confidence": 0.95, "counts": [2, 2, 2, 2], "df": 4, "max_loss": 0.0956,
     "criterion": -0.321709, "ratio_at_0": 0.7825},
    {"confidence": 0.95, "counts": [1, 1, 1, 1], "df": inf, "max_loss": 0.1,
     "criterion": -0.17435, "ratio_at_0": 0.8943},
    {"confidence": 0.95, "counts": [4, 4, 6, 5], "df": 15, "max_loss": 0.05,
     "criterion": -0.184016, "ratio_at_0": 0.8892},
    {"confidence": 0.95, "rho": 0.7071067811865476, "df": 8, "max_loss": 0.1,
     "criterion": -0.088015, "ratio_at_0": 0.809},
    {"confidence": 0.95, "rho": 0.7071067811865476, "df": inf, "max_loss": 0.1,
     "criterion": -0.080014, "ratio_at_0": 0.8299},
    {"confidence": 0.9984, "rho": 0.9, "df": inf, "max_loss": 0.08,
     "criterion": -0.041595, "ratio_at_0": 0.9094},
    {"confidence": 0.95, "rho": 0.1, "df": inf, "max_loss": 0.1,
     "criterion": -0.003812, "ratio_at_0": 0.9911},
]

# For contrasts on KNOTS. The powers are at effects of 0.5, 3 and -2.5, and the ratio is at 80%.
POWER_B, POWER_GAMMA = [0, 0.15, 0.32, 0.4, 0.25, 0.06, 0], [-4, -1.5, 0, 2, 3.5]
POWER = [
    {"rho": 0.7, "df": inf, "s": [1.68556903, 1.82276651, 2.0187629, 2.07756182, 2.05796218,
     1.97956362, 1.95996398], "power": [[0.12108582, 0.11674721, 0.07394989, 0.0397411, 0.04859593],
     [0.88637165, 0.90518323, 0.9042377, 0.80629268, 0.71248313], [0.52999144, 0.66676995,
     0.78442603, 0.79158174, 0.78051714]], "one_sided_error": [0.04571576, 0.04235634, 0.01902645,
     0.00745891, 0.01165138], "power_ratio": [0.86842791, 0.8155961, 0.82955792, 1.13227642,
     1.36216836]},
    {"rho": 0.6, "df": 8, "s": [1.98316356, 2.14458385, 2.37518426, 2.44436438, 2.42130434,
     2.32906418, 2.30600414], "power": [[0.09242707, 0.09758051, 0.0711619, 0.04860851, 0.05887143],
     [0.80098358, 0.82145902, 0.81848937, 0.67467072, 0.59839373], [0.45101486, 0.53825083,
     0.67056718, 0.67982773, 0.66430251]], "one_sided_error": [0.03454335, 0.03722923, 0.02201388,
     0.01378486, 0.01922534], "power_ratio": [0.87606007, 0.82649113, 0.83605035, 1.12574262,
     1.34154172]},
]
# fmt: on

# All the cell means at the default tuning: levels, replicates, the belief, and the sample-size
# ratio if it is right. These too are bounds to match or beat.
FAMILIES = [
    ((2, 3), 2, None, 0.918),
    ((2, 4), 2, None, 0.917),
    ((2, 3), 10, None, 0.888),
    ((3, 4), 4, None, 0.892),
    ((2,) * 5, 2, "interactions", 0.920),
]


def problem_of(entry):
    common = {"df": entry["df"], "confidence": entry["confidence"]}
    if "rho" in entry:
        return priorci.Problem.contrast(entry["rho"], **common)
    return priorci.Problem.cell_means(entry["counts"], **common)


def name_of(entry):
    return f"{entry.get('counts', 'contrast')}-{entry['df']}-{entry['confidence']}"
