# The coverage that ?priorci states for a split plot fitted by lmer: Rscript split_plot.R [FITS]
#
# The design is a 2 x 4 in four blocks, with a on the whole plots. The target is the effect of a at the
# first level of b, which is a's main effect plus a part that the belief removes. In this balanced
# design those two estimates are normal, and independent of each other and of the estimated variances.
# So only the variances are simulated, and the coverage is integrated over the two estimates.

library(priorci)

arguments <- commandArgs(trailingOnly = TRUE)
fits <- if (length(arguments)) as.integer(arguments[1]) else 200
gammas <- -2:2
set.seed(47)

runs <- expand.grid(a = factor(1:2), b = factor(1:4), block = factor(1:4))
runs$plot <- interaction(runs$a, runs$block)
plot_sd <- sqrt(0.5)
main_sd <- sqrt(2 / 4 * (plot_sd^2 + 1 / 4))
removed_sd <- sqrt(2 / 4 * (1 - 1 / 4))

one_fit <- function() {
  runs$y <- rnorm(nrow(runs)) + rnorm(nlevels(runs$plot), 0, plot_sd)[runs$plot]
  fit <- suppressMessages(lme4::lmer(y ~ block + a * b + (1 | plot), runs))
  grid <- emmeans::contrast(emmeans::emmeans(fit, ~ a | b, data = runs), "revpairwise")[1]
  terms <- names(lme4::fixef(fit))
  interactions <- grep(":", terms, value = TRUE)
  nodes <- (-8:7 + runif(1)) * 0.7 # In standard errors. The random start makes the sum unbiased.
  ends <- sapply(nodes * removed_sd, function(removed) {
    grid@bhat[] <- removed * ((terms == "a2") - 4 / 3 * (terms %in% interactions))
    unlist(priorci(grid, prior = interactions)[c("conf.low", "conf.high", "standard.low", "standard.high")])
  })
  sapply(gammas, function(gamma) {
    above <- pnorm(gamma * removed_sd, ends, main_sd)
    weights <- dnorm(nodes, gamma) / sum(dnorm(nodes, gamma))
    covered <- drop((above[c(1, 3), ] - above[c(2, 4), ]) %*% weights)
    c(new = covered[[1]], standard = covered[[2]], difference = covered[[1]] - covered[[2]])
  })
}

coverage <- 100 * replicate(fits, one_fit())
dimnames(coverage)[[2]] <- paste("gamma =", gammas)
print(round(apply(coverage, 1:2, mean), 2))
cat("Their standard errors:\n")
print(round(apply(coverage, 1:2, sd) / sqrt(fits), 2))
