"""A paragraph of methods for a paper, from what a result records."""

from gmjmcmc.common.wording import counted
from gmjmcmc.model.background.components import Given
from gmjmcmc.model.background.markers import MarkerKinship
from gmjmcmc.posterior.posterior import Posterior
from gmjmcmc.posterior.record import FitRecord

CITATION = (
    "Hubin A, Storvik G, Frommlet F (2020). A novel algorithmic approach to Bayesian logic "
    "regression. Bayesian Analysis, doi:10.1214/18-BA1141."
)
_KINSHIPS = {MarkerKinship.name: "a kinship from the markers", Given.name: "a given kinship"}


def sample_size(record: FitRecord) -> str:
    """Count the individuals, and the markers that differ from each other in them."""
    markers = len(set(record.leaves.marker) - set(record.description.exposures))
    markers += record.parts.markers_left_out
    rows = len(record.training.response)
    return f"{counted(rows, 'individual')} and {counted(markers, 'distinct marker')}"


def _trait_sentence(posterior: Posterior) -> str:
    record, model = posterior.record, posterior.trait_model
    scale = f"the scale {record.family.effect_scale.format(model.scale)}"
    scale = "a monotone scale learnt from the data" if model.shape == "learnt" else scale
    covariates = ", ".join(got.name for got in record.description.covariates)
    adjusted = f", and adjusted for {covariates}" * bool(covariates)
    return f"The trait was modelled as {record.settings.family}, on {scale}{adjusted}."


def _background_sentence(posterior: Posterior) -> str:
    model = posterior.trait_model
    if model.background == "none":
        return "No polygenic background was included."
    names = model.background_components or [MarkerKinship.name]
    sources = " and ".join(_KINSHIPS.get(name, f"the groups of {name}") for name in names)
    judged = "All effects" if model.background == "all" else "Interactions"
    return f"{judged} were judged against random effects with {sources}."


def methods_paragraph(posterior: Posterior) -> str:
    """Describe the data, the model, the search and what was reported."""
    record = posterior.record
    settings, version, chains = record.settings, record.package_version, len(record.chains)
    has_products = settings.samples and settings.products == "auto"
    terms = "products of two genotype contrasts, " if has_products else ""
    verdict = "converged" if posterior.diagnostics.converged else "did not converge on all terms"
    return " ".join(
        [
            f"We mapped {record.description.trait} in {sample_size(record)} by Bayesian logic "
            f"regression (Hubin, Storvik and Frommlet 2020), with gmjmcmc {version}.",
            f"The model could hold main effects, {terms}and Boolean combinations of up to "
            f"{settings.max_leaves} genotype indicators.",
            _trait_sentence(posterior),
            _background_sentence(posterior),
            f"We ran {counted(chains, 'chain')} (search {settings.search}, effect prior "
            f"{settings.prior}, tree prior {settings.tree_prior}, effort {settings.effort:g}, seed "
            f"{settings.seed}), which {verdict}.",
            "Linked markers were pooled into regions with 95% credible sets. We report those with "
            "a posterior probability above 0.5 on which the chains agreed, and their shares of the "
            "variance from dropping each from the sampled models.",
        ]
    )
