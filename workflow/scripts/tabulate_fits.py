from gmjmcmc.study import power
from gmjmcmc.study.presentation import power_text
from gmjmcmc.study.steps import logged, write_table

with logged(snakemake.log[0]):
    build = getattr(power, f"{snakemake.params.kind}_table")
    table = build(power.load_batches(snakemake.input.batches))
    write_table(snakemake.output.table, table)
if snakemake.params.kind == "power":
    print(power_text(table))
