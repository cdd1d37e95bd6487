import sys
from pathlib import Path

from gmjmcmc.common.files import write_text
from gmjmcmc.study.downloads import provide_files
from gmjmcmc.study.steps import logged

with logged(snakemake.log[0]):
    source = snakemake.params.source
    problems = "\n".join(
        provide_files(Path(snakemake.params.folder), source["url"], source["sha256"])
    )
    print(problems or "All files have the right SHA-256.")
    write_text(snakemake.output.status, problems)
if problems:
    print(f"The {snakemake.wildcards.source} analyses are left out.\n{problems}", file=sys.stderr)
