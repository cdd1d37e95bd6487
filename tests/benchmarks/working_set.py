"""The findings with a small working set, beside those with all markers in reach."""

import warnings

import numpy as np
import pandas as pd
from bed_reader import open_bed
from fine_mapping import simulate
from measuring import public_data

import gmjmcmc
from gmjmcmc.parallel import narrowing


def write_kinship(file, path):
    with open_bed(file) as bed:
        counts, ids = pd.DataFrame(bed.read()), bed.iid
    scores = ((counts - counts.mean()) / counts.std()).fillna(0).to_numpy()
    pd.DataFrame(scores @ scores.T / scores.shape[1], ids, ids).to_csv(path, index_label="IID")
    return path


def data_sets(folder):
    """Yield each one's name, file, trait, calls for the kinship, working set and options.

    By default the kinship's markers would be all of these files', and none would be left out.
    """
    data = public_data()
    mice, yeast = data / "mice_full/mice.bed", data / "yeast/yeast.bed"
    of_mice, of_yeast = ({"phenotypes": got.with_name("phenotypes.tsv")} for got in (mice, yeast))
    given = {"kinship": write_kinship(mice, folder / "kinship.csv")}
    yield "CD8 of the mice, with a given kinship", mice, "CD8", 0, 1000, of_mice | given
    yield "CD8, with a kinship of 3,000 markers", mice, "CD8", 4e6, 1000, of_mice
    yield "Maltose of yeast", yeast, "Maltose", 2e6, 1000, of_yeast
    fine = data / "finemapping/n3.bed"
    with open_bed(fine) as bed:
        markers, ids = np.nan_to_num(bed.read()), bed.iid
    traits = pd.DataFrame({"y": simulate(markers, 2)[1]}, ids)  # three causal SNPs
    traits.to_csv(folder / "fine.csv", index_label="IID")
    yield "Fine-mapping", fine, "y", 5e4, 200, {"phenotypes": folder / "fine.csv"}


def findings(result):
    """Add up the probabilities by chromosome, as a region's best marker varies by chance."""
    return result.regions.groupby(["kind", "chromosome"])["probability"].sum().to_dict()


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
    for name, file, trait, kinship_calls, size, options in data_sets(folder):
        narrowing._KINSHIP_CALLS = int(kinship_calls)
        changes = {}, {"working_set": size}, {"seed": 2}
        yield compared(name, *(gmjmcmc.fit(file, trait, **options, **got) for got in changes))
