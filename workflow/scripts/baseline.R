# Usage: Rscript baseline.R mclr|fblr MAX_LEAVES ITERATIONS SEED
# Reads data.csv, and writes found.csv with the share of the sampled models that hold each item.

arguments <- commandArgs(trailingOnly = TRUE)
max_leaves <- as.integer(arguments[2])
iterations <- as.integer(arguments[3])
set.seed(as.integer(arguments[4]))
data <- read.csv("data.csv")
markers <- as.matrix(data[, -1])

conjunction <- function(leaves) {
  leaves <- leaves[order(abs(leaves))]
  paste0(ifelse(leaves < 0, "~X", "X"), abs(leaves), collapse = " & ")
}

# MCLR reports sets of leaves, so each tree stands for all the subsets of its leaves.
subsets <- function(nodes) {
  leaves <- unique(abs(nodes[nodes != 0 & nodes < 1000]))
  unlist(lapply(seq_along(leaves), function(size) {
    combn(length(leaves), size, function(chosen) conjunction(leaves[chosen]))
  }))
}

sample_mclr <- function() {
  trees <- 5
  LogicReg::logreg(
    data$Y, markers,
    type = 3, select = 7, ntrees = trees, nleaves = trees * max_leaves,
    tree.control = LogicReg::logreg.tree.control(treesize = max_leaves),
    mc.control = LogicReg::logreg.mc.control(niter = iterations, update = -1, output = 1)
  )
  listing <- as.matrix(read.table("slogiclisting.tmp"))
  items <- lapply(seq_len(nrow(listing)), function(row) {
    nodes <- matrix(listing[row, -(1:3)], ncol = trees)
    unlist(lapply(seq_len(trees), function(tree) subsets(nodes[, tree])))
  })
  list(items = items, visits = listing[, 3])
}

sample_fblr <- function() {
  trees <- 10
  scrime::fblr(
    data$Y, markers,
    niter = iterations, nburn = min(10000, iterations %/% 5),
    int.level = max_leaves, kmax = trees, file = "chain.txt"
  )
  chain <- as.matrix(read.table("chain.txt"))
  items <- lapply(seq_len(nrow(chain)), function(row) {
    slots <- matrix(chain[row, 1 + seq_len(trees * (max_leaves + 1))], ncol = trees)
    unlist(lapply(which(slots[1, ] > 0), function(tree) {
      leaves <- slots[1 + seq_len(slots[1, tree]), tree]
      # A single leaf and its complement are one tree.
      conjunction(if (length(leaves) == 1) abs(leaves) else leaves)
    }))
  })
  list(items = items, visits = rep(1, nrow(chain)))
}

sampled <- if (arguments[1] == "mclr") sample_mclr() else sample_fblr()
items <- lapply(sampled$items, unique)
shares <- tapply(rep(sampled$visits, lengths(items)), as.character(unlist(items)), sum) / sum(sampled$visits)
shares <- shares[shares > 0.01]
write.csv(data.frame(expression = names(shares), probability = shares), "found.csv", row.names = FALSE)
