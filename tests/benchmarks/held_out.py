"""The R2 of rows that the fit did not see, beside GBLUP and the lasso."""

import functools
import gzip
import warnings

import numpy as np
import pandas as pd
from bed_reader import open_bed
from measuring import public_data
from sklearn.linear_model import LassoCV

import gmjmcmc

MICE = ("CD8", "Biochem.HDL", "Obesity.BodyLength")
FOLDS = 5


def gblup(markers, trait, is_new):
    """With the share that has the highest restricted likelihood."""
    standard = (markers - markers.mean(axis=0)) / (markers.std(axis=0) + 1e-9)
    standard -= standard[~is_new].mean(axis=0)
    kinship, mean = (
        (standard @ standard[~is_new].T / markers.shape[1]).astype(float),
        trait[~is_new].mean(),
    )
    values, vectors = (got[..., 1:] for got in np.linalg.eigh(kinship[~is_new]))
    rotated, noises = (trait[~is_new] - mean) @ vectors, np.geomspace(0.02, 50, 200)[:, None]
    deviances = np.log(values + noises).sum(axis=1) + len(values) * np.log(
        (rotated**2 / (values + noises)).sum(axis=1)
    )
    return mean + kinship[is_new] @ (vectors @ (rotated / (values + noises[deviances.argmin()])))


def gblup_beside_sex(markers, trait, is_new, sexes):
    """Our fit adjusts for the sex where there is an X chromosome, so the peer does too."""
    means = pd.Series(trait[~is_new]).groupby(sexes[~is_new]).mean()[sexes].to_numpy()
    return means[is_new] + gblup(markers, trait - means, is_new)


def lasso(markers, trait, is_new):
    fit = LassoCV(alphas=30, eps=0.03, tol=1e-3).fit(markers[~is_new], trait[~is_new])
    return fit.predict(markers[is_new])


def squared_errors(ours, markers, trait, folds, peers):
    """Summed over the folds, by method. The last is that of the fitted rows' mean."""
    totals = np.zeros(len(peers) + 2)
    for is_new in folds:
        found = [
            ours(is_new),
            *(peer(markers, trait, is_new) for peer in peers),
            trait[~is_new].mean(),
        ]
        totals += [((trait[is_new] - got) ** 2).sum() for got in found]
    return 1 - totals[:-1] / totals[-1]


def plink_traits(source, names, folder, folds, others=(), step=1):
    table = pd.read_csv(
        source.with_name("phenotypes.tsv"), sep="\t", dtype={"IID": str}, index_col="IID"
    )
    with open_bed(source) as bed:
        markers, ids, sexes = bed.read()[:, ::step], bed.iid, bed.sex
    markers = np.where(np.isnan(markers), np.nanmean(markers, axis=0), markers)
    for name in names:
        trait = table.loc[ids, name].dropna()
        is_known, file = np.isin(ids, trait.index), folder / "training.csv"

        def ours(is_new, trait=trait, name=name, is_known=is_known, file=file):
            trait[~is_new].to_csv(file)
            fit = gmjmcmc.fit(source, name, phenotypes=file)
            return fit.predict(source)["mean"].to_numpy()[is_known][is_new]

        parts = np.random.default_rng(0).permutation(len(trait)) % FOLDS
        yield squared_errors(
            ours,
            markers[is_known],
            trait.to_numpy(),
            [parts == fold for fold in range(folds)],
            [functools.partial(gblup_beside_sex, sexes=sexes[is_known]), *others],
        )


def wheat_traits(source):
    with gzip.open(source) as stream:
        table = pd.read_csv(stream)
    markers, folds = (
        table.iloc[:, 6:],
        [(table["fold"] % FOLDS == fold).to_numpy() for fold in range(FOLDS)],
    )
    for name in table.columns[1:5]:
        trait = table[name].to_numpy()

        def ours(is_new, trait=trait):
            return (
                gmjmcmc.fit(markers[~is_new], trait[~is_new])
                .predict(markers[is_new])["mean"]
                .to_numpy()
            )

        yield name, squared_errors(ours, markers.to_numpy(float), trait, folds, [gblup])


def row(name, folds, shares):
    return {"data": name, "folds of five": folds} | {
        method: f"{share:.3f}"
        for method, share in zip(("gmjmcmc", "GBLUP", "lasso"), shares, strict=False)
    }


def measure(folder):
    warnings.simplefilter("ignore")
    data = public_data()
    for name, shares in wheat_traits(data / "wheat/wheat.csv.gz"):
        yield row(f"wheat, `{name}`", FOLDS, shares)
    for name, shares in zip(
        MICE, plink_traits(data / "mice_full/mice.bed", MICE, folder, 2), strict=True
    ):
        yield row(f"mice, `{name}`", 2, shares)
    names = pd.read_csv(data / "yeast/published_traits_2013.tsv", sep="\t").query("n_pairs > 0")[
        "trait"
    ]
    # The lasso gets every fourth marker, which is one in about 4 kb.
    shares = list(plink_traits(data / "yeast/yeast.bed", names, folder, 1, [lasso], 4))
    yield row(
        f"yeast, mean of the {len(names)} traits with published pairs", 1, np.mean(shares, axis=0)
    )
