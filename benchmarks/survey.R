# The rows of survey.py for R. Each line has a job, what it is timed beside, and the two times.
suppressPackageStartupMessages({
  library(priorci)
  library(emmeans)
  library(survival)
})
set.seed(59)

seconds <- function(work) {
  start <- Sys.time()
  work()
  as.numeric(Sys.time() - start, units = "secs")
}

timed <- function(name, size, beside, ours, theirs) {
  times <- apply(replicate(5, c(seconds(ours), seconds(theirs))), 1, median)
  cat(sprintf(name, format(size, big.mark = ",", scientific = FALSE)), beside, times, sep = "\t")
  cat("\n")
}

patients <- function(count) {
  levels <- c(arm = 2, sex = 2, age = 3, stage = 4, region = 5)
  factors <- lapply(levels, function(size) factor(sample(size, count, TRUE)))
  data.frame(factors, y = rnorm(count), days = rexp(count), event = rbinom(count, 1, 0.4))
}

for (size in c(200, 2000)) {
  fit <- lm(y ~ region * age, patients(size))
  grid <- function() pairs(emmeans(fit, ~ region | age))
  timed(
    "R, Tukey's pairs from %s rows", size, "emmeans",
    function() priorci(grid(), prior = ~ region:age), function() confint(grid(), adjust = "mvt")
  )
}

variables <- c("sex", "age", "stage", "region")
for (size in c(2000, 20000)) {
  trial <- patients(size)
  by_emmeans <- function(name) {
    fit <- coxph(reformulate(paste("arm *", name), "Surv(days, event)"), trial)
    confint(pairs(emmeans(fit, "arm", by = name, data = trial)))
  }
  timed(
    "R, Cox's subgroups of %s patients", size, "coxph and emmeans",
    function() subgroups(Surv(days, event) ~ arm, trial, variables, coxph),
    function() lapply(variables, by_emmeans)
  )
}

for (size in c(30000, 300000)) {
  table <- data.frame(test = (seq_len(size) - 1) %/% 30, se = 1 + runif(size), lift = rnorm(size))
  by_hand <- function() {
    weights <- table$se^-2
    total <- function(values) ave(values, table$test, FUN = sum)
    overall <- total(weights * table$lift) / total(weights)
    q <- total(weights * (table$lift - overall)^2)
    cbind(table, overall, q = pchisq(q, 29), p = 2 * pnorm(-abs(table$lift / table$se)))
  }
  timed(
    "R, %s segments", size, "base R's Cochran's Q",
    function() from_groups(table, "lift", "se", by = "test"), by_hand
  )
}
