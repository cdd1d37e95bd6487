"""Imputed genotypes of 5,000 people at 10,000 SNPs in four formats, beside `plink2 --glm`."""

import numpy as np
import pandas as pd
from genome import write_traits
from measuring import COMMAND, run_process
from scipy import optimize, special, stats

import gmjmcmc

PEOPLE, SNPS, QTL, CHROMOSOMES = 5000, 10_000, 60, 20
SUFFIXES = ".vcf", ".bgen", ".pgen", ".tsv"
COPIES, FREQUENCIES = np.arange(3), np.arange(2, 11) / 20
# A call and a dosage in hundredths, as fields of one width.
FIELDS = [f"\t{('0/0', '0/1', '1/1')[(got + 50) // 100]}:{got / 100:.2f}" for got in range(201)]


def posterior_mean(signals, frequency, noise):
    """The dosage of one whose copies were seen with normal noise."""
    priors = stats.binom.logpmf(COPIES, 2, frequency)[:, None]
    return COPIES @ special.softmax(priors - ((signals - COPIES[:, None]) / noise) ** 2 / 2, axis=0)


def noise_for(frequency, r2, random):
    copies, errors = random.binomial(2, frequency, 50_000), random.standard_normal(50_000)

    def excess(noise):
        return posterior_mean(copies + noise * errors, frequency, noise).var() / copies.var() - r2

    return optimize.brentq(excess, 0.01, 10)


def write_study(stem, r2):
    """The QTL have normal effects, and explain 40% of the trait. Returns their names."""
    random = np.random.default_rng([24, round(100 * r2)])
    noises = {frequency: noise_for(frequency, r2, random) for frequency in FREQUENCIES}
    effects = dict(zip(random.choice(SNPS, QTL, False), random.standard_normal(QTL), strict=True))
    fields, genetic = np.array(FIELDS, bytes), np.zeros(PEOPLE)
    with stem.with_suffix(".vcf").open("wb") as vcf:
        lines = ["##fileformat=VCFv4.2", *(f"##contig=<ID={at + 1}>" for at in range(CHROMOSOMES))]
        for name, kind in ("GT", "String"), ("DS", "Float"):
            lines.append(f'##FORMAT=<ID={name},Number=1,Type={kind},Description="{name}">')
        titles = ["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT"]
        lines.append("\t".join(titles + [f"p{row}" for row in range(PEOPLE)]))
        vcf.write("\n".join(lines).encode())
        for snp, frequency in enumerate(random.choice(FREQUENCIES, SNPS)):
            copies, noise = random.binomial(2, frequency, PEOPLE), noises[frequency]
            genetic += effects.get(snp, 0) * copies / copies.std()
            dosages = posterior_mean(random.normal(copies, noise), frequency, noise)
            chromosome, place = divmod(snp, SNPS // CHROMOSOMES)
            start = f"\n{chromosome + 1}\t{200_000 * place + 1}\trs{snp}\tA\tG\t.\t.\t.\tGT:DS"
            vcf.write(start.encode() + fields[np.rint(100 * dosages).astype(int)].tobytes())
        vcf.write(b"\n")
    trait = 0.4**0.5 * genetic / genetic.std() + 0.6**0.5 * random.standard_normal(PEOPLE)
    write_traits(stem, {"y": trait})
    return {f"rs{snp}" for snp in effects}


def plink(stem, *words):
    return run_process("plink2", "--threads", 1, "--memory", 2000, "--out", stem, *words)


def convert(stem):
    plink(stem, "--vcf", stem.with_suffix(".vcf"), "dosage=DS", "--make-pgen")
    plink(stem, "--pfile", stem, "--export", "bgen-1.2", "ref-first", "id-paste=iid")
    plink(stem, "--pfile", stem, "--export", "A")
    with stem.with_suffix(".raw").open() as raw, stem.with_suffix(".tsv").open("w") as table:
        for line in raw:  # PLINK's six columns give way to the ID, and its names lose the allele
            fields = line.split("\t", 6)
            table.write(f"{fields[1]}\t{fields[6].replace('_A', '')}")


def scan(stem):
    process = plink(
        stem, "--pfile", stem, "--pheno", stem.with_suffix(".csv"), "--glm", "allow-no-covars"
    )
    table = pd.read_csv(f"{stem}.y.glm.linear", sep="\t")
    return set(table["ID"][table["P"] < 0.05 / SNPS]), process


def fit(stem, suffix):
    result, traits = stem.with_suffix(".h5"), ("--phenotypes", stem.with_suffix(".csv"))
    words = stem.with_suffix(suffix), *traits, "--trait=y", "--threads=1", "-o", result
    process = run_process(*COMMAND, "fit", *words)
    return set(gmjmcmc.load(result).select("regions", model="median")["expression"]), process


def measure(folder):
    stem = folder / "imputed"
    for r2 in 0.5, 0.8:
        true = write_study(stem, r2)
        convert(stem)
        runs = {"`plink2 --glm`, Bonferroni": scan(stem)}
        runs |= {f"gmjmcmc, `{suffix}`": fit(stem, suffix) for suffix in SUFFIXES}
        first = list(runs.values())[1][0]
        for name, (found, process) in runs.items():
            yield {
                "R2": r2,
                "program": name,
                "QTL found": len(found & true),
                "other findings": len(found - true),
                "unlike our first row": len(found ^ first),
                "CPU seconds": f"{process.cpu_seconds:.0f}",
                "peak MB": f"{process.megabytes:,.0f}",
            }
    for path in folder.glob(f"{stem.name}.*"):
        path.unlink()
