# The coverage that ?priorci states for a split plot fitted by lmer: Rscript split_plot.R [FITS]
#
# The design is a 2 x 4 in four blocks, with a on the whole plots. The target is the effect of a at the
# first level of b. In this balanced design the coefficients are independent of the estimated
# variances, so each fit's errors and df are also tried on the coefficients of other raw responses.

library(priorci)

arguments <- commandArgs(trailingOnly = TRUE)
fits <- if (length(arguments)) as.integer(arguments[1]) else 600
draws <- 3
gammas <- -2:2
set.seed(47)

runs <- expand.grid(a = factor(1:2), b = factor(1:4), block = factor(1:4))
runs$plot <- interaction(runs$a, runs$block)
design <- model.matrix(~ block + a * b, runs)
interactions <- grep(":", colnames(design), value = TRUE)
# These are the whole plots' standard deviation, and the standard error of what the belief removes.
plot_sd <- sqrt(0.5)
unit_of_gamma <- sqrt(2 / 4 * (1 - 1 / 4))

responses <- function() rnorm(nrow(runs)) + rnorm(nlevels(runs$plot), 0, plot_sd)[runs$plot]

covers <- function(errors, df, gamma) {
  coefficients <- qr.coef(qr(design), responses())
  coefficients[interactions] <- coefficients[interactions] - gamma * unit_of_gamma * 4 / 3
  found <- priorci(coefficients, "a2", interactions, vcov = errors, df = df)
  c(new = found$conf.low <= 0 && found$conf.high >= 0, standard = found$standard.p.value >= 0.05)
}

one_fit <- function() {
  runs$y <- responses()
  fit <- suppressMessages(lme4::lmer(y ~ block + a * b + (1 | plot), runs))
  df <- suppressWarnings(priorci(fit, "a2", ~ a:b))$df
  errors <- as.matrix(vcov(fit)) # Kenward and Roger's adjustment is 0 in a balanced design.
  sapply(gammas, function(gamma) rowMeans(replicate(draws, covers(errors, df, gamma))))
}

coverage <- 100 * apply(replicate(fits, one_fit()), 1:2, mean)
colnames(coverage) <- paste("gamma =", gammas)
print(round(coverage, 1))
cat("The standard interval's, over them all:", round(mean(coverage["standard", ]), 1), "\n")
