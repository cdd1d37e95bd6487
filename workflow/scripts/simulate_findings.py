from gmjmcmc.study.null_replication import null_p_values
from gmjmcmc.study.share_coverage import simulated_shares
from gmjmcmc.study.steps import logged, write_table

with logged(snakemake.log[0]):
    simulate = {"null-replication": null_p_values, "share-coverage": simulated_shares}
    arguments = snakemake.wildcards.case, int(snakemake.wildcards.sets), snakemake.params.settings
    write_table(snakemake.output.rows, simulate[snakemake.wildcards.check](*arguments))
