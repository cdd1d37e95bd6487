"""Files that are read in blocks, and fits that hold only a working set of their markers."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from bed_reader import open_bed, to_bed
from bgen import BgenReader, BgenWriter
from support.commands import MPIEXEC, PROGRAM, cli, run
from support.families_of_sibs import sibs

import gmjmcmc
from gmjmcmc.common import memory
from gmjmcmc.common.notes import Notes
from gmjmcmc.dataset.block_leaves import block_dataset
from gmjmcmc.dataset.inputs import dataset_from
from gmjmcmc.formats import unread, vcf
from gmjmcmc.formats.bed import BedFile
from gmjmcmc.formats.calls import (
    CALL_OF_COPIES,
    FIRST,
    HETEROZYGOTE,
    SECOND,
    UNKNOWN,
    Request,
    pack_calls,
)
from gmjmcmc.formats.loading import load_source
from gmjmcmc.model.background import markers as kinship
from gmjmcmc.model.pilot.main_effects import MainEffects
from gmjmcmc.parallel import narrowing
from gmjmcmc.parallel.team import Threads
from gmjmcmc.report.model import main_sentences
from gmjmcmc.result import posterior_of
from gmjmcmc.search.sampler.genome_scan import LEAVES, GenomeScan
from gmjmcmc.settings.fitting import Settings
from gmjmcmc.settings.reading import Reading

pytestmark = pytest.mark.filterwarnings("ignore::gmjmcmc.DataWarning")
ROWS, SNPS, QTL, PAIR = 701, 3000, (123, 1501, 2702), (777, 2001)
SHORT = {"chains": 2, "effort": 0.2, "kinship": "none"}


def write_bed(path, copies, trait, first=0):
    places = first + np.arange(copies.shape[1])
    facts = {"sid": [f"rs{got}" for got in places], "chromosome": places // 300 + 1, "pheno": trait}
    facts |= {"bp_position": 10**5 * (places + 1), "iid": [f"p{at}" for at in range(len(trait))]}
    facts |= {"allele_1": ["A"] * len(places), "allele_2": ["G"] * len(places)}
    to_bed(path, np.array(copies, order="C"), facts)
    return path


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Three QTL. The first also interacts with a SNP that has no marginal effect."""
    random = np.random.default_rng(3)
    copies = random.binomial(2, random.uniform(0.2, 0.8, SNPS), (ROWS, SNPS)).astype(float)
    centred = (copies - copies.mean(axis=0)) / copies.std(axis=0)
    trait = centred[:, QTL] @ [0.5, 0.3, 0.2] + 0.45 * centred[:, QTL[0]] * centred[:, PAIR[1]]
    trait += random.standard_normal(ROWS)
    trait[::17], copies[random.random(copies.shape) < 0.003] = np.nan, np.nan
    return write_bed(tmp_path_factory.mktemp("study") / "g.bed", copies, trait), copies, trait


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(unread, "_BLOCK_MARKERS", 450)


def chances(result):
    return result.regions.set_index("expression")["probability"]


@pytest.mark.parametrize("rows", [1, 31, 64, 65, 513])
def test_a_bed_file_has_the_calls_that_bed_reader_gives(tmp_path, rows):
    copies = np.random.default_rng(rows).choice([0, 1, 2, np.nan], (rows, 9))
    path, numbers = write_bed(tmp_path / "g.bed", copies, np.zeros(rows)), np.array([0, 3, 4, 8])
    with open_bed(path) as bed:
        expected = CALL_OF_COPIES[bed.read(dtype="int8").T[numbers].clip(min=-1)]
    assert np.array_equal(BedFile(path, rows).read(numbers).planes, pack_calls(expected))


def test_the_gains_of_a_block_are_those_of_plain_regressions(study):
    path, copies, _ = study
    random, like = (
        np.random.default_rng(0),
        dataset_from(path, "phenotype", None, Reading(), Settings()),
    )
    rows, scores = random.integers(ROWS, size=500), random.standard_normal(500)
    scores -= scores.mean()
    block = block_dataset(
        like, BedFile(path, ROWS).read(np.arange(30)).planes, np.arange(ROWS), rows
    )[0]
    gains = MainEffects(block, Settings(additive="auto", products="auto")).gains(scores)
    table = pd.DataFrame(copies[:, :30])
    counts = table.fillna(table.mode().iloc[0]).to_numpy()[rows]
    for found, columns in (gains[:30], counts), (gains[30:60], counts == 1):
        assert found == pytest.approx((scores @ columns) ** 2 / (2 * 500 * columns.var(axis=0)))


def test_a_working_set_gives_the_findings_of_all_markers(study):
    whole, part = (
        gmjmcmc.fit(study[0], "phenotype", kinship="none", working_set=got) for got in ("all", 400)
    )
    assert whole.trait_model["markers_left_out"] == 0
    kept = set(posterior_of(part).record.leaves.marker)
    assert len(kept) + part.trait_model["markers_left_out"] == SNPS and len(kept) <= 500
    assert part.trait_model["odds_left_out"] < 0.01
    assert "Out of the chains' reach" in " ".join(main_sentences(posterior_of(part)))
    assert chances(part)["rs123 & rs2001"] > 0.9
    assert chances(whole).sub(chances(part), fill_value=0).abs().max() < 0.08


def test_the_prior_counts_the_markers_that_are_left_out(study):
    """Chosen by their score, the best of these SNPs would look like findings among so few."""
    path, copies, _ = study
    noise = np.random.default_rng(1).standard_normal(ROWS)
    path = write_bed(path.with_name("noise.bed"), copies, noise)
    whole, part = (gmjmcmc.fit(path, "phenotype", working_set=got, **SHORT) for got in ("all", 100))
    sums = [got.regions.query("kind == 'region'")["probability"].sum() for got in (whole, part)]
    assert chances(part).max() < 0.5 and sums[1] < sums[0] + 0.2


def test_threads_and_files_do_not_change_the_result(study, tmp_path):
    path, copies, trait = study
    halves = [
        write_bed(tmp_path / f"{first}.bed", copies[:, first : first + 1500], trait, first)
        for first in (0, 1500)
    ]
    one, other = (
        gmjmcmc.fit(data, "phenotype", working_set=200, threads=threads, **SHORT)
        for data, threads in ((path, 1), (halves, 3))
    )
    pd.testing.assert_frame_equal(one.regions, other.regions)
    assert np.corrcoef(one.predict(path)["mean"][1::17], trait[1::17])[0, 1] > 0.3


@pytest.mark.skipif(not (shutil.which("plink2") and shutil.which("bcftools")), reason="no peers")
@pytest.mark.parametrize("ending", ["pgen", "bgen", "vcf.gz", "bcf"])
def test_every_format_is_read_in_blocks(study, tmp_path, monkeypatch, ending):
    monkeypatch.setattr(vcf, "_FEW_CALLS", 0)
    export = {"pgen": "--make-pgen", "bgen": "--export bgen-1.2 bits=8", "bcf": "--export bcf"}
    words = export.get(ending, "--export vcf bgz").split()
    stems = ["--bfile", study[0].with_suffix(""), "--out", tmp_path / "g"]
    subprocess.run(["plink2", *stems, *words], check=True, capture_output=True)
    path = tmp_path / f"g.{ending}"
    if ending in ("vcf.gz", "bcf"):
        subprocess.run(["bcftools", "index", path], check=True)
    markers = load_source(path, Reading(), Request(capacity=lambda rows: 100)).markers
    places = np.array([0, 1, 40, 299, 300, 301, 1700, SNPS - 1])
    assert isinstance(markers, unread.UnreadMarkers) and len(markers.names) == SNPS
    (tmp_path / "some.txt").write_text("\n".join(f"rs{got}" for got in places))
    listed = load_source(path, Reading(markers=str(tmp_path / "some.txt")), Request()).markers
    region = load_source(path, Reading(region="2:30000000-30200000"), Request()).markers
    for found, wanted in (listed, places), (region, [300, 301]):
        assert found.names == [f"rs{got}" for got in wanted] and not found.dosages.size
        steps = found.steps(slice(None)).T
        counted = np.where(steps == 255, np.nan, steps / 127)
        counted = counted if found.labels[0][2] == "AA" else 2 - counted
        np.testing.assert_array_equal(counted, study[1][:, wanted])


def test_a_table_gives_the_working_set_of_the_same_bed_file(study):
    path, copies, _ = study
    trait = pd.read_csv(path.with_suffix(".fam"), sep=" ", header=None)[5]  # as it was rounded
    table = pd.DataFrame(copies).add_prefix("rs").assign(phenotype=trait)
    kept = [
        set(
            posterior_of(
                gmjmcmc.fit(data, "phenotype", working_set=200, **SHORT)
            ).record.leaves.marker
        )
        for data in (path, table)
    ]
    assert kept[0] == kept[1] and len(kept[0]) < 300


def test_a_pass_keeps_patchy_and_dominant_markers_and_judges_only_the_chosen_rows(study):
    calls = np.full((5, ROWS), FIRST, np.uint8)
    calls[0, :100], calls[0, 100:500] = SECOND, UNKNOWN
    calls[1, ::2] = HETEROZYGOTE | SECOND
    calls[2, :30], calls[3, 300:] = HETEROZYGOTE, HETEROZYGOTE
    calls[4, :4], calls[4, 300:] = HETEROZYGOTE, SECOND
    file = unread.HeldCalls(study[0], ROWS, unread.Block(pack_calls(calls)))
    index, rows = unread.MarkerIndex.of(file, 5), np.arange(200)
    index.rows = [rows]
    like = dataset_from(study[0], "phenotype", None, Reading(region="1"), Settings())
    scan = GenomeScan(index, rows, np.cos(rows), None, Settings(additive="auto"), 0.05)
    assert scan.run(like, 0, 0)[:, LEAVES].tolist() == [0, 1, 1, 0, 0]
    index.rows, scan.rows, scan.scores = [np.arange(ROWS)], np.arange(ROWS), np.ones(ROWS)
    assert scan.run(like, 0, 0)[:, LEAVES].tolist() == [1, 1, 0, 1, 2]


@pytest.mark.skipif(not shutil.which("bcftools"), reason="no bcftools")
def test_an_index_does_not_change_the_scale_of_haploid_dosages(tmp_path):
    """Only one late variant shows that the file has doubled its males' dosages."""
    header = "#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT male female".replace(" ", "\t")
    lines = ["##fileformat=VCFv4.2", "##contig=<ID=X>", header]
    lines[2:2] = (
        f'##FORMAT=<ID={got},Description="">'
        for got in ("GT,Number=1,Type=String", "DS,Number=A,Type=Float")
    )
    for place in range(1, 201):
        male = 1.9 if place == 150 else 0.9
        lines.append(f"X\t{place}\tv{place}\tA\tG\t.\t.\t.\tGT:DS\t0:{male}\t0/1:1.2")
    (tmp_path / "x.vcf").write_text("\n".join(lines) + "\n")
    subprocess.run(["bcftools", "view", "-Ob", "-o", "x.bcf", "x.vcf"], cwd=tmp_path, check=True)
    subprocess.run(["bcftools", "index", tmp_path / "x.bcf"], check=True)
    markers = load_source(tmp_path / "x.bcf", Reading(), Request(capacity=lambda rows: 9)).markers
    assert markers.read(Notes(), np.array([3])).dosages[0] / 127 == pytest.approx(
        [0.9, 1.2], abs=0.01
    )


def test_ranks_divide_the_passes_and_report_a_damaged_block_once(study, tmp_path):
    options = "--trait=phenotype", "--working-set=200", "--effort=0.1", "-o", tmp_path / "out.h5"
    words = "fit", study[0], *options, "--kinship=none"
    assert run(MPIEXEC, "-n", 3, *PROGRAM, *words).stdout == cli(*words).stdout != ""
    with BgenWriter(tmp_path / "g.bgen", ROWS, [f"p{row}" for row in range(ROWS)]) as file:
        for snp, copies in enumerate(np.nan_to_num(study[1].T[:600]).astype(int)):
            file.add_variant(f"rs{snp}", f"rs{snp}", "1", snp + 1, ["G", "A"], np.eye(3)[copies])
    with BgenReader(tmp_path / "g.bgen") as reader:
        end = reader[301].next_variant_offset  # of a marker that is no probe
    content = bytearray((tmp_path / "g.bgen").read_bytes())
    content[end - 120 : end] = bytes(120)
    (tmp_path / "g.bgen").write_bytes(content)
    traits = pd.DataFrame({"id": [f"p{row}" for row in range(ROWS)], "phenotype": study[2]})
    traits.to_csv(tmp_path / "y.csv", index=False)
    words = "fit", tmp_path / "g.bgen", *options, "--kinship=none", f"--phenotypes={tmp_path}/y.csv"
    done = run(MPIEXEC, "-n", 2, *PROGRAM, *words)
    assert done.returncode == 2 and done.stderr.count("is damaged") == 1, done.stderr
    assert "Traceback" not in done.stderr


def test_a_file_that_cannot_be_held_is_fitted(study, monkeypatch):
    monkeypatch.setattr(memory, "_WORTH_CHECKING", 0)
    monkeypatch.setattr(memory, "available_bytes", lambda: memory._BYTES_BESIDE + 1e6)
    with pytest.raises(gmjmcmc.InputError, match="701 rows by 3,000 markers need about"):
        gmjmcmc.fit(study[0], "phenotype", working_set="all")
    result = gmjmcmc.fit(study[0], "phenotype", working_set=200, **SHORT)
    assert chances(result)["rs1501"] > 0.9


def test_a_fit_goes_on_after_a_kill_in_a_pass(study, tmp_path, monkeypatch):
    words = "fit", study[0], "--trait=phenotype", "--working-set=200", "--effort=0.1", "--threads=1"
    words, done, unbroken = (*words, "--kinship=none"), [], GenomeScan.run

    def counting(job, data, task, rank):
        if len(done) == most:
            raise KeyboardInterrupt
        done.append(task)
        return unbroken(job, data, task, rank)

    monkeypatch.setattr(GenomeScan, "run", counting)
    most = -1
    cli(*words, "-o", tmp_path / "whole.h5")
    tasks, most, done[:] = len(done), 10, []
    cli(*words, "-o", tmp_path / "broken.h5", status=130)
    most, done[:] = -1, []
    cli(*words, "-o", tmp_path / "broken.h5")
    assert tasks >= 14 and len(done) <= tasks - 7
    whole, broken = (gmjmcmc.load(tmp_path / f"{got}.h5").regions for got in ("whole", "broken"))
    pd.testing.assert_frame_equal(whole, broken)


def test_relatives_are_noticed_from_the_spaced_markers(tmp_path, monkeypatch):
    monkeypatch.setattr(narrowing, "_KINSHIP_CALLS", 600 * 2000)
    frame, families, random = sibs(markers=3000)
    trait = random.standard_normal(families.max() + 1)[families] + random.standard_normal(
        len(frame)
    )
    path = write_bed(tmp_path / "sibs.bed", frame.to_numpy(float), trait)
    result = gmjmcmc.fit(path, "phenotype", working_set=200, chains=2, effort=0.2)
    assert result.trait_model["background"] == "all" and chances(result).max() < 0.5
    assert 700 < result.trait_model["markers_left_out"] < 1000


def test_workers_divide_the_products_of_a_kinship(study, monkeypatch):
    data = dataset_from(study[0], "phenotype", None, Reading(region="1"), Settings())
    vectors = np.random.default_rng(0).standard_normal((3, data.bits.rows))
    expected = vectors @ kinship.MarkerKinship(data).dense()
    monkeypatch.setattr(kinship, "_KEPT_CALLS", 0)
    monkeypatch.setattr(kinship, "_CHUNK_CALLS", 30_000)
    one, three = (kinship.MarkerKinship(data, Threads(got).run).times(vectors) for got in (1, 3))
    assert np.array_equal(one, three) and one == pytest.approx(expected, abs=1e-4)
