"""The background's share where no term is in the model, beside GEMMA's variance explained."""

from measuring import public_data
from mice import gemma, gemma_share, with_trait
from scipy.special import softmax

from gmjmcmc.dataset.inputs import dataset_from
from gmjmcmc.model.background.spectrum import SHARES
from gmjmcmc.parallel.fitting import settings_for
from gmjmcmc.search.engine import Engine
from gmjmcmc.settings.fitting import Settings
from gmjmcmc.settings.reading import Reading

TRAITS = [
    ("mice_full/mice.bed", "CD8"),
    ("mice_full/mice.bed", "Obesity.BodyLength"),
    ("mice_full/mice.bed", "Biochem.HDL"),
    ("rice/rice.bed", "Seed.width"),
    ("rice/rice.bed", "Plant.height"),
]


def share_without_terms(source, trait, kinship):
    """The mean over the grid of shares, from the same table that the chains move on."""
    options = {"phenotypes": source.with_name("phenotypes.tsv"), "sex_chromosomes": "none"}
    settings = Settings(transform="none", kinship=kinship, max_leaves=1)
    data = dataset_from(source, trait, None, Reading(**options), settings)
    return softmax(Engine(data, settings_for(data, settings)).plan.space.baselines[:, 0]) @ SHARES


def gemmas_own(stem, kind, suffix):
    gemma(stem, "-gk", kind)
    one = stem.with_name("one.snps")
    one.write_text(stem.with_suffix(".bim").read_text().split()[1])
    return gemma_share(gemma(stem, "-k", f"{stem}.{suffix}.txt", "-lmm", 1, "-snps", one).output)


def measure(folder):
    for file, trait in TRAITS:
        stem = with_trait(folder, source := public_data() / file, trait)
        centred, standardised = gemmas_own(stem, 1, "cXX"), gemmas_own(stem, 2, "sXX")
        alike = share_without_terms(source, trait, f"{stem}.sXX.txt")
        yield {
            "data": source.stem,
            "trait": f"`{trait}`",
            "ours": f"{share_without_terms(source, trait, 'markers'):.3f}",
            "ours, with GEMMA's `-gk 2`": f"{alike:.3f}",
            "GEMMA `-gk 2`": f"{standardised:.3f}",
            "GEMMA `-gk 1`": f"{centred:.3f}",
        }
