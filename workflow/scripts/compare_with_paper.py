from gmjmcmc.study.real_data import compare_with_paper
from gmjmcmc.study.steps import logged, write_table

with logged(snakemake.log[0]):
    scores, findings = compare_with_paper(snakemake.input.results)
    write_table(snakemake.output.scores, scores)
    write_table(snakemake.output.findings, findings)
