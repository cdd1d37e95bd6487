# Snakemake always loads this profile, and it overrides --profile key by key. Keep it to cores.
cores: all
