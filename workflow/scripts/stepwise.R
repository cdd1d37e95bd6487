# R/qtl's stepwiseqtl, with Haley-Knott regression at the markers.
#   Rscript stepwise.R penalties CROSS.csv PERMUTATIONS OUT.csv
#   Rscript stepwise.R search PENALTIES.csv OUT.csv CROSS.csv...
suppressMessages(library(qtl))
LEVELS <- c(0.01, 0.05, 0.1, 0.2)
USUAL_LEVEL <- 0.05

read_f2 <- function(path) {
  capture.output(cross <- read.cross("csv", file = path, genotypes = c("A", "H", "B")))
  calc.genoprob(cross, step = 0)
}

penalties_of <- function(path, permutations) {
  set.seed(1)
  maxima <- scantwo(read_f2(path), method = "hk", n.perm = permutations, verbose = FALSE)
  data.frame(level = LEVELS, calc.penalties(maxima, alpha = LEVELS), row.names = NULL)
}

# One row for each QTL, and one for each interaction, whose second locus is then filled in.
describe <- function(model, level) {
  if (length(model$chr) == 0) return(NULL)
  chromosome <- as.integer(model$chr)
  labels <- attr(terms(as.formula(attr(model, "formula"))), "term.labels")
  do.call(rbind, lapply(strsplit(gsub("Q", "", labels), ":"), function(loci) {
    loci <- as.integer(loci)[1:2]
    data.frame(level, chromosome = chromosome[loci[1]], position = model$pos[loci[1]],
               other_chromosome = chromosome[loci[2]], other_position = model$pos[loci[2]])
  }))
}

# The search runs once, at the usual level. Other levels choose among the models that it met.
search_one <- function(path, penalties) {
  at <- function(level) unlist(penalties[penalties$level == level, -1])
  found <- stepwiseqtl(read_f2(path), max.qtl = 12, method = "hk", penalties = at(USUAL_LEVEL),
                       keeptrace = TRUE, keeplodprofile = FALSE, verbose = FALSE)
  met <- Filter(function(model) length(model$chr) > 0, attr(found, "trace"))
  cost <- function(model, level) -qtl:::calc.plod(0, qtl:::countqtlterms(attr(model, "formula")), "f2", at(level))
  rows <- lapply(LEVELS, function(level) {
    scores <- sapply(met, function(model) attr(model, "pLOD") + cost(model, USUAL_LEVEL) - cost(model, level))
    if (max(scores) > 0) describe(met[[which.max(scores)]], level)
  })
  rows <- do.call(rbind, rows)
  if (!is.null(rows)) cbind(file = basename(path), rows)
}

given <- commandArgs(trailingOnly = TRUE)
if (given[1] == "penalties") {
  write.csv(penalties_of(given[2], as.integer(given[3])), given[4], row.names = FALSE)
} else {
  rows <- lapply(given[-(1:3)], search_one, penalties = read.csv(given[2]))
  write.csv(do.call(rbind, rows), given[3], row.names = FALSE)
}
