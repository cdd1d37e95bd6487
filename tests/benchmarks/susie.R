# Usage: Rscript susie.R MARKERS.csv TRAITS.csv
# Prints one line for each trait, with its credible sets between semicolons.

arguments <- commandArgs(trailingOnly = TRUE)
markers <- as.matrix(read.csv(arguments[1]))
for (trait in read.csv(arguments[2])[-1]) {
  sets <- suppressMessages(susieR::susie(markers, trait))$sets$cs
  cat(vapply(sets, function(set) paste(colnames(markers)[set], collapse = " "), ""), sep = ";")
  cat("\n")
}
