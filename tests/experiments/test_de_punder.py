"""The gallery's design after de Punder, Diks, Laeven and van Dijk, against their own curves."""

import numpy as np

import simstudy
from simstudy.output.verdicts import findings

# By truth, favoured forecaster and score, at the nine thresholds. They were read from the vector
# graphics of the authors' Figure G.2, at https://github.com/rdpunder/LSPS (MIT licence).
RATES = {
    ("normal", "normal", "CL"): "0.7552 0.6413 0.5688 0.5434 0.2002 0.1403 0.1024 0.1069 0.1324",
    ("normal", "normal", "CSL"): "0.9294 0.6762 0.3431 0.2093 0.1393 0.1403 0.1490 0.1377 0.1285",
    ("normal", "normal", "PWL"): "0.9298 0.6754 0.3565 0.2270 0.1480 0.1403 0.1208 0.1134 0.1324",
    (
        "normal",
        "normal",
        "twCRPS",
    ): "0.9743 0.5036 0.2823 0.0890 0.0781 0.0689 0.0743 0.1134 0.1138",
    ("normal", "normal", "wCRPS"): "0.7917 0.5650 0.3586 0.2847 0.1033 0.1016 0.0897 0.0711 0.1144",
    ("normal", "t", "CL"): "0.0001 0.0002 0.0003 0.0005 0.0081 0.0202 0.0343 0.0339 0.0287",
    ("normal", "t", "CSL"): "0.0002 0.0003 0.0018 0.0075 0.0186 0.0203 0.0187 0.0246 0.0285",
    ("normal", "t", "PWL"): "0.0002 0.0004 0.0020 0.0057 0.0165 0.0201 0.0277 0.0305 0.0287",
    ("normal", "t", "twCRPS"): "0.0003 0.0005 0.0041 0.0302 0.0364 0.0452 0.0497 0.0286 0.0328",
    ("normal", "t", "wCRPS"): "0.0002 0.0004 0.0011 0.0020 0.0228 0.0308 0.0395 0.0536 0.0331",
    ("t", "normal", "CL"): "0.0039 0.0145 0.0655 0.1745 0.0439 0.0209 0.0154 0.0178 0.0198",
    ("t", "normal", "CSL"): "0.0029 0.0199 0.0105 0.0080 0.0136 0.0212 0.0224 0.0215 0.0192",
    ("t", "normal", "PWL"): "0.0029 0.0199 0.0123 0.0103 0.0152 0.0211 0.0172 0.0180 0.0197",
    ("t", "normal", "twCRPS"): "0.0055 0.0251 0.0091 0.0061 0.0106 0.0175 0.0160 0.0226 0.0228",
    ("t", "normal", "wCRPS"): "0.0042 0.0103 0.0321 0.0897 0.0210 0.0210 0.0218 0.0192 0.0211",
    ("t", "t", "CL"): "0.3549 0.1711 0.0542 0.0110 0.0408 0.1014 0.1349 0.1298 0.1385",
    ("t", "t", "CSL"): "0.4353 0.1656 0.1263 0.1325 0.1069 0.1011 0.1112 0.1246 0.1398",
    ("t", "t", "PWL"): "0.4359 0.1658 0.1215 0.1138 0.0943 0.1012 0.1282 0.1279 0.1385",
    ("t", "t", "twCRPS"): "0.3044 0.1265 0.2011 0.2012 0.1545 0.1292 0.1502 0.1362 0.1407",
    ("t", "t", "wCRPS"): "0.3403 0.2125 0.1074 0.0398 0.1109 0.1243 0.1320 0.1387 0.1489",
}
REPLICATIONS = 1500
THEIR_REPLICATIONS = 10_000


def test_the_rates_are_the_published_ones():
    result = simstudy.run("gallery/de_punder", [f"replications={REPLICATIONS}"], workers=1)
    rates = result.table.set_index(["truth", "forecaster", "score"]).sort_index()
    ours = np.array([rates.loc[key].sort_values("r")["value"] for key in RATES])
    theirs = np.array([text.split() for text in RATES.values()], dtype=float)
    assert ours.shape == theirs.shape == (20, 9)
    # The added share keeps the error of a rate near 0 from vanishing.
    variance = theirs * (1 - theirs) + 1 / REPLICATIONS
    errors = (ours - theirs) / np.sqrt(variance * (1 / REPLICATIONS + 1 / THEIR_REPLICATIONS))
    assert np.abs(errors).max() < 4
    assert np.sqrt(np.mean(errors**2)) < 1.3
    [finding] = findings.judge(result)
    assert [claim.verdict for claim in finding.claims] == ["holds", "holds"]
