"""The findings with a small working set, beside those with all markers in reach."""

import warnings

import numpy as np
from measuring import public_data

import gmjmcmc
from gmjmcmc.parallel import narrowing

KINSHIP_MARKERS = 2500  # by default the kinship's markers would be all of these files'


def data_sets():
    data = public_data()
    mice, yeast = data / "mice_full", data / "yeast"
    yield "CD8 of the mice", mice / "mice.bed", "CD8", 1814, mice / "phenotypes.tsv"
    yield "Maltose of yeast", yeast / "yeast.bed", "Maltose", 1008, yeast / "phenotypes.tsv"


def findings(result):
    """Give each region's and interaction's probability, by the markers of its credible sets."""
    rows = result.regions.query("probability > 0.05")
    return dict(zip(rows["expression"], rows["probability"], strict=True))


def compared(name, whole, part, other_seed):
    def difference(other):
        ours, theirs = findings(whole), findings(other)
        return max(abs(ours.get(key, 0) - theirs.get(key, 0)) for key in ours | theirs)

    return {
        "data": name,
        "markers left out": f"{part.trait_model['markers_left_out']:,}",
        "findings": int(np.sum(whole.regions["probability"] > 0.5)),
        "with the working set": int(np.sum(part.regions["probability"] > 0.5)),
        "largest difference": f"{difference(part):.2f}",
        "between two seeds": f"{difference(other_seed):.2f}",
    }


def measure(folder):
    warnings.simplefilter("ignore", gmjmcmc.DataWarning)
    for name, file, trait, rows, phenotypes in data_sets():
        narrowing._KINSHIP_CALLS = KINSHIP_MARKERS * rows
        options = {}, {"working_set": 1000}, {"seed": 2}
        fits = [gmjmcmc.fit(file, trait, phenotypes=phenotypes, **got) for got in options]
        for fit, kind in zip(fits, ("whole", "part", "seed"), strict=True):
            fit.save(folder / f"working-set-{trait}-{kind}.h5")
        yield compared(name, *fits)
