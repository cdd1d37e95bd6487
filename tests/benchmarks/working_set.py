"""The findings with a small working set, beside those with all markers in reach."""

import warnings

import numpy as np
import pandas as pd
from bed_reader import open_bed
from fine_mapping import simulate
from measuring import public_data

import gmjmcmc
from gmjmcmc.parallel import narrowing


def data_sets(folder):
    """Yield each one's name, file, trait, calls for the kinship, phenotypes and working set.

    By default the kinship's markers would be all of these files', and none would be left out.
    """
    data = public_data()
    mice, yeast, fine = data / "mice_full", data / "yeast", data / "finemapping/n3.bed"
    yield "CD8 of the mice", mice / "mice.bed", "CD8", 4e6, mice / "phenotypes.tsv", 1000
    yield "Maltose of yeast", yeast / "yeast.bed", "Maltose", 2e6, yeast / "phenotypes.tsv", 1000
    with open_bed(fine) as bed:
        markers, ids = np.nan_to_num(bed.read()), bed.iid
    traits = pd.DataFrame({"y": simulate(markers, 2)[1]}, ids)  # three causal SNPs
    traits.to_csv(folder / "fine.csv", index_label="IID")
    yield "Fine-mapping", fine, "y", 5e4, folder / "fine.csv", 200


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
    for name, file, trait, kinship_calls, phenotypes, size in data_sets(folder):
        narrowing._KINSHIP_CALLS = int(kinship_calls)
        options = {}, {"working_set": size}, {"seed": 2}
        fits = [gmjmcmc.fit(file, trait, phenotypes=phenotypes, **got) for got in options]
        for fit, kind in zip(fits, ("whole", "part", "seed"), strict=True):
            fit.save(folder / f"working-set-{trait}-{kind}.h5")
        yield compared(name, *fits)
