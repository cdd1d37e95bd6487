# docs/workflow.md explains each key. Override them with --configfile or --config.

results: results
data: ""  # a folder with arabidopsis/ and drosophila/; GMJMCMC_DATA sets it too
downloads: downloads
seed: 2020
local_ranks: 8  # or fewer, where there are fewer cores
job_minutes: 20  # the most CPU time that one batch of replicates should take

replicates: 100
sensitivity_replicates: 10
validation_replicates: 100
calibration_replicates: 400
cross_replicates: 100
shape_replicates: 50
panel_replicates: 5
population_replicates: 50
sampler_calibration_replicates: 4000
stepwise_permutations: 1000
null_samples: 200
share_replicates: 100
quick_replicates: 5
baseline_replicates: 100
baseline_iterations:  # for Scenarios 1 and 2; Scenario 3 gets half as many again
  mclr: 2000000
  fblr: 2000000
gibbs_steps: 600000

# For a smaller study: patterns of the experiments and traits to keep, and settings for every fit.
experiments: ["*"]
traits: ["*"]
second_seed_traits: ["*"]  # of the large cross of yeast
settings: {}

# Your own. They are part of `snakemake custom`, and of the study's report.
scenarios: {}
#  epistasis:
#    trees: {"X1 & ~X2": 1.2, "X3 | X4": -0.8}
#    rows: 500
#    settings: {max_leaves: 3}
datasets: {}
#  mice:
#    file: mice.bed
#    traits: [weight]
#    options: {phenotypes: mice.tsv, covariates: [sex]}
#    genes: mouse.gff3.gz
#    replication: {file: more.bed, options: {phenotypes: more.tsv}}

sources:
  arabidopsis:  # Balasubramanian et al. 2009, doi:10.1371/journal.pone.0004318
    url: https://raw.githubusercontent.com/aliaksah/EMJMCMC2016/3954d55fc45296297ee561e0f97f85eb5048c39e/examples/QTL%20logic%20regression%20(trash)/
    sha256:
      journal.pone.0004318.s002.csv: 269d1529a24b55b48046cd1063689ae69fe79526616a6ccf40d260149796f5f9
  drosophila:  # Zeng, Liu, Stam, Kao, Mercer and Laurie 2000, Genetics 154:299
    url: https://raw.githubusercontent.com/JonasWallin/hBayes/c513f042ddda088df974a3d55ebbcb94e108eba5/data/Zeng/
    sha256:
      bs4zb.out: 69a055d0227001ab038b2c9fe8a521d14f56f34441ba4d8407b86629ce88f338
      bs6zb.out: 14a9792ef7c22e6ec34fae21fdcfdf4a67d2938cafb2ccb6cfdf1df121371b64
      bm4zb.out: 757fee1df947d6b7fda8ae2c7a9a25e4c425784955309ed400ae1f3def35ab65
      bm6zb.out: e9e8f644daa5601a55880046ad4e3cfbfd2b02d099672a14cc78a9ded9f2d7e3

# The linkage map of Zeng et al. 2000, in cM and in the order of the files' columns.
drosophila_map:
  "X": {
    ewg: 0, w: 3.6, rp: 14.2, v: 23.4, sd: 40.6, run: 59.3
  }
  "2": {
    gl: 0, pgk: 6.98, cg: 17.08, gpdh: 22.02, ninaC: 28.53, glt: 34.72, prd: 55.18, mhc: 67.96,
    ddc: 71.86, duc: 76.41, eve: 83.9, sli: 113.92, plu: 130.77, egfr: 135.11, twi: 138.82,
    zip: 145.85
  }
  "3": {
    lsp: 0, ve: 4.99, acr: 14.33, dbi: 21.3, h: 28.74, cyc: 43.2, fz: 49.99, eip: 53.54,
    tra: 59.86, rdg: 71.72, ht: 76.3, ant: 83.15, ninaE: 89.5, fas: 101.29, mst: 114.17,
    odh: 123.32, tub: 126.62, hb: 134.6, rox: 147.69, ald: 157.73, mlc: 161.43, jan: 171.22,
    efi: 174.65
  }
