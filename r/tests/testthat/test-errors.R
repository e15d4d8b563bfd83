# The df, the scale and the options of each kind of fit. Expected values are the other packages' own.
for (package in c("emmeans", "glmmTMB", "lme4", "ordinal", "sandwich", "survival")) skip_if_not_installed(package)
emmeans <- emmeans::emmeans
belief <- ~ wool:tension
pairs_of <- function(fit, ...) pairs(emmeans(fit, ~ wool | tension, ...))
days <- transform(warpbreaks, day = factor(1:9), loom = factor(rep(1:18, each = 3)))

test_that("a grid's options are honoured or refused", {
  roots <- glm(sqrt(breaks) ~ wool * tension, Gamma("log"), warpbreaks)
  for (type in c("unlink", "mu", "response")) {
    grid <- emmeans(roots, ~ wool | tension, type = type)
    expect_emmeans_own(priorci(grid, prior = belief), grid)
  }
  grid <- emmeans(update(wool, log(breaks) ~ .), ~ wool | tension, type = "response", bias.adjust = TRUE)
  expect_emmeans_own(priorci(grid, prior = belief), grid)
  grid <- update(pairs_of(wool), null = 10)
  found <- priorci(grid, prior = belief)
  expect_emmeans_own(found, grid)
  expect_equal(found$standard.p.value, summary(grid)$p.value)
  expect_equal(found$p.value < 0.05, found$conf.low > 10 | found$conf.high < 10)
  for (option in list(list(side = ">"), list(delta = 2), list(cross.adjust = "bonferroni"))) {
    grid <- pairs_of(wool)
    grid@misc[names(option)] <- option
    expect_error(priorci(grid, prior = belief), names(option))
  }
  fit <- ordinal::clm(rating ~ temp * contact, scale = ~temp, data = ordinal::wine)
  expect_error(priorci(pairs(emmeans(fit, ~ temp | contact, mode = "linear.predictor")), prior = ~ temp:contact), "own summary")
})

test_that("exponentiating undoes a logarithm of any base", {
  ratio <- exp(coef(update(wool, log(breaks) ~ .))[["woolB"]])
  for (fit in list(update(wool, log10(breaks) ~ .), update(wool, log2(breaks) ~ .))) {
    expect_equal(priorci(fit, "woolB", belief, exponentiate = TRUE)$estimate, ratio)
    expect_equal(priorci(pairs_of(fit), prior = belief, exponentiate = TRUE)$estimate[1], 1 / ratio)
  }
  expect_error(priorci(update(wool, sqrt(breaks) ~ .), "woolB", belief, exponentiate = TRUE), "not logarithms")
})

test_that("an estimated dispersion has the residual df, and few groups have theirs", {
  quasi <- glm(breaks ~ wool * tension, quasipoisson, warpbreaks)
  expect_equal(priorci(quasi, "woolB", belief)$standard.p.value, coef(summary(quasi))["woolB", 4])
  expect_equal(priorci(pairs_of(quasi), prior = belief)$df, rep(48, 3))
  formula <- breaks ~ wool * tension + (1 | loom)
  for (fit in list(lme4::glmer(formula, days, poisson), glmmTMB::glmmTMB(formula, days, poisson))) {
    # Each of the 18 looms is in one of the 6 cells.
    expect_equal(suppressWarnings(priorci(fit, "woolB", belief))$df, 12)
    expect_equal(suppressWarnings(priorci(pairs_of(fit), prior = belief))$df, rep(12, 3))
  }
})

test_that("a covariance that may be clustered needs its df, and a robust one is approximate", {
  fit <- lm(breaks ~ wool * tension, days)
  clustered <- sandwich::vcovCL(fit, days$day)
  expect_error(priorci(fit, "woolB", belief, vcov = clustered), "give df")
  expect_error(priorci(pairs_of(fit, vcov. = clustered), prior = belief), "give df")
  expect_equal(priorci(fit, "woolB", belief, vcov = clustered, df = 8)$df, 8)
  robust <- priorci(pairs_of(fit, vcov. = sandwich::vcovHC(fit)), prior = belief)
  expect_equal(priorci(pairs_of(fit), prior = belief, vcov = sandwich::vcovHC)$conf.low, robust$conf.low)
  expect_output(print(robust), "approximate")
  expect_output(print(priorci(pairs(emmeans::regrid(emmeans(fit, ~ wool | tension))), prior = belief)), "approximate")
})

test_that("a fit that did not converge, a penalised one and an aliased target are refused", {
  early <- suppressWarnings(glm(breaks ~ wool * tension, poisson, warpbreaks, maxit = 1))
  expect_error(priorci(early, "woolB", belief), "did not converge")
  expect_error(priorci(pairs_of(early), prior = belief), "did not converge")
  separated <- suppressWarnings(glm(breaks > 40 ~ wool * tension, binomial, warpbreaks))
  expect_error(priorci(separated, "woolB", belief), "did not converge")
  ridge <- survival::ridge
  fit <- survival::coxph(survival::Surv(time, status) ~ trt * prior + ridge(age, theta = 5), survival::veteran)
  expect_error(priorci(fit, "trt", ~ trt:prior), "penalised")
  fit <- lm(breaks ~ wool * tension, subset(warpbreaks, wool == "A" | tension != "L"))
  expect_error(priorci(fit, "woolB", belief), "cannot be estimated")
})

test_that("two results bind to a plain data frame, and an infinite end is an arrow", {
  found <- priorci(wool, "woolB", belief)
  expect_identical(class(rbind(found, priorci(wool, "woolB", belief, level = 0.9))), "data.frame")
  found$conf.high <- Inf
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  grDevices::dev.control("enable")
  plot(found)
  drawn <- Filter(function(step) identical(step[[2]][[1]]$name, "C_arrows"), grDevices::recordPlot()[[1]])
  expect_equal(drawn[[1]][[2]]$code, 2)
})
