"""From the calls as they were read to complete genotypes: crosses, the X and imputation."""
