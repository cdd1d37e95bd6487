from pathlib import Path

from gmjmcmc.study.page import write_study_report

from gmjmcmc.study.steps import logged

with logged(snakemake.log[0]):
    tables, pages, statuses = (
        list(map(Path, snakemake.input[key])) for key in ("tables", "pages", "status")
    )
    write_study_report(
        tables, pages, statuses, Path(snakemake.output.page), Path(snakemake.output.figures)
    )
