import io

from gmjmcmc.common.csv_text import write_csv
from gmjmcmc.common.files import write_text
from gmjmcmc.study.replication import replicate_dataset
from gmjmcmc.study.steps import logged

with logged(snakemake.log[0]):
    table = replicate_dataset(snakemake.input.listings, snakemake.params.entry)
    write_csv(dict(table.items()), text := io.StringIO())
    write_text(snakemake.output.table, text.getvalue())
