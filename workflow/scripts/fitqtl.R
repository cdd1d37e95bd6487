# Add to each region the share of the variance that R/qtl's fitqtl gives it, by dropping it from a
# Haley-Knott regression on all the trait's regions.
#
# Usage: fitqtl.R REGIONS.csv IRON.zip LISTERIA.csv OUTPUT.csv

suppressMessages(library(qtl))
paths <- commandArgs(trailingOnly = TRUE)

# R/qtl cannot read the files of R/qtl2, so they are rewritten in its own layout.
read_iron <- function(archive) {
  member <- function(name) read.csv(unz(archive, name), comment.char = "#", check.names = FALSE)
  map <- member("iron_gmap.csv")
  map <- map[map$chr != "X", ]
  rows <- cbind(member("iron_pheno.csv")[c("liver", "spleen")], member("iron_geno.csv")[map$marker])
  file <- tempfile(fileext = ".csv")
  write.csv(rbind(c("", "", map$chr), c("", "", map$pos), rows), file, row.names = FALSE)
  read.cross("csv", file = file, genotypes = c("SS", "SB", "BB"))
}

shares <- function(cross, trait, markers) {
  cross <- calc.genoprob(cross, error.prob = 0.001)
  places <- find.markerpos(cross, markers)
  loci <- makeqtl(cross, places$chr, places$pos, what = "prob")
  fit <- fitqtl(cross, trait, loci, method = "hk")
  if (length(markers) == 1) fit$result.full[1, "%var"] / 100 else fit$result.drop[, "%var"] / 100
}

regions <- read.csv(paths[1])
iron <- read_iron(paths[2])
listeria <- read.cross("csv", file = paths[3], genotypes = c("BB", "CB", "CC", "not CC", "not BB"))
for (trait in unique(regions$trait)) {
  rows <- regions$trait == trait
  cross <- if (trait == "T264") listeria else iron
  regions$fitqtl[rows] <- shares(cross, trait, gsub("`", "", regions$expression[rows]))
}
regions$is_inside <- with(regions, variance_lower <= fitqtl & fitqtl <= variance_upper)
write.csv(regions, paths[4], row.names = FALSE)
