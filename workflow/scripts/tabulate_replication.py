from gmjmcmc.study.replication import replication_summary, yeast_tests
from gmjmcmc.study.steps import logged, write_table

with logged(snakemake.log[0]):
    write_table(snakemake.output.tests, tests := yeast_tests(snakemake.input.tests))
    write_table(snakemake.output.table, replication_summary(tests))
