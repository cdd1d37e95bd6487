# Usage: Rscript peers.R TASK DATA.csv [ARGUMENT...]
# Runs one peer on one data set, and prints a line "RESULT <count> <CPU seconds>" for each run.

arguments <- commandArgs(trailingOnly = TRUE)
data <- read.csv(arguments[2])
is_binary <- all(data$Y %in% 0:1)
numbers <- as.numeric(arguments[-(1:2)])
set.seed(1)

cpu_seconds <- function() sum(proc.time()[c("user.self", "sys.self")])
# On standard error, since EMJMCMC captures the standard output of its scoring function.
report <- function(count, start, end = cpu_seconds()) message("\nRESULT ", count, " ", end - start)

anneal <- function(trees, leaves, iterations) {
  LogicReg::logreg(
    data$Y, as.matrix(data[, -1]),
    type = if (is_binary) 3 else 2, select = 1, ntrees = trees, nleaves = leaves,
    anneal.control = LogicReg::logreg.anneal.control(start = -1, end = -4, iter = iterations)
  )
}

# The peers that take a scoring function are timed by counting its calls, for a fixed time.
count_fits <- function(estimator, run) {
  fits <- 0
  start <- NULL
  counted <- function(...) {
    if (is.null(start)) start <<- cpu_seconds()
    if (cpu_seconds() - start > numbers[1]) {
      report(fits, start)
      quit()
    }
    fits <<- fits + 1
    estimator(...)
  }
  run(counted)
  report(fits, start)
}

tasks <- list(
  logicreg_rate = function() {
    loadNamespace("LogicReg")
    start <- cpu_seconds()
    anneal(numbers[1], numbers[2], numbers[3])
    report(numbers[3], start)
  },
  # The count is 1 if the model leaves the same residual sum of squares as Scenario 5's own.
  logicreg_answer = function() {
    loadNamespace("LogicReg")
    truth <- with(data, lm(Y ~ X37 + I(X2 * X9) + I(X7 * X12 * X20) + I(X4 * X10 * X17 * X30)))
    for (iterations in numbers) {
      start <- cpu_seconds()
      fit <- anneal(4, 10, iterations)
      end <- cpu_seconds()
      squares <- sum((data$Y - predict(fit))^2)
      report(as.integer(abs(squares / deviance(truth) - 1) < 1e-4), start, end)
    }
  },
  # The longest times are censored. The count is 1 if the trees fit as well as the true ones.
  # The first number is LogicReg's type of model: 4 for Cox's, and 5 for exponential times.
  logicreg_survival = function() {
    suppressMessages(library(LogicReg))
    times <- survival::Surv(data$Y, data$Y < max(data$Y))
    fitted <- function(columns) survival::coxph(times ~ columns)$loglik[2]
    truth <- fitted(with(data, cbind(X37, X2 * X9, X7 * X12 * X20, X4 * X10 * X17 * X30)))
    markers <- as.matrix(data[, -1])
    for (iterations in numbers[-1]) {
      start <- cpu_seconds()
      fit <- logreg(
        times[, 1], markers, cens = times[, 2], type = numbers[1],
        select = 1, ntrees = 4, nleaves = 10,
        anneal.control = logreg.anneal.control(start = 1.5, end = 0, iter = iterations)
      )
      end <- cpu_seconds()
      used <- Filter(function(tree) any(tree$trees$conc == 3), fit$model$trees)
      found <- fitted(sapply(used, eval.logreg, markers))
      report(as.integer(abs(found - truth) < 1e-4), start, end)
    }
  },
  emjmcmc_rate = function() {
    suppressMessages(library(EMJMCMC))
    estimator <- if (is_binary) estimate.logic.glm else estimate.logic.lm
    sizes <- list(data = data, n = nrow(data), m = ncol(data) - 1)
    count_fits(estimator, function(counted) {
      runemjmcmc(
        formula = reformulate(names(data)[-1], "Y"), data = data, estimator = counted,
        estimator.args = c(sizes, if (is_binary) list(family = binomial())),
        recalc_margin = 250, interact = TRUE, relations = c("", ""), relations.prob = c(1, 0),
        interact.param = list(
          allow_offsprings = 1, mutation_rate = 300, last.mutation = 10000, max.tree.size = 4,
          Nvars.max = 20, p.allow.replace = 0.9, p.allow.tree = 0.2, p.nor = 0.1, p.and = 0.9
        ),
        n.models = 10000, unique = TRUE, max.cpu = 1, max.cpu.glob = 1, create.table = FALSE,
        create.hash = TRUE, pseudo.paral = TRUE, print.freq = 1e6, outgraphs = FALSE
      )
    })
  },
  fbms_rate = function() {
    suppressMessages(library(FBMS))
    probs <- gen.probs.gmjmcmc("not")
    probs$gen <- c(1, 1, 0, 1)
    count_fits(if (is_binary) logistic.loglik else gaussian.loglik, function(counted) {
      gmjmcmc(
        x = as.matrix(data[, -1]), y = data$Y, loglik.pi = counted, transforms = "not",
        mlpost_params = list(r = 1 / nrow(data), var = "unknown"),
        probs = probs, P = 100, N = 300, verbose = FALSE
      )
    })
  }
)
tasks[[arguments[1]]]()
