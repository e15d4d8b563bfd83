test_that("the standard intervals are each fit's own", {
  expect_equal(standard_ends(priorci(wool, "woolB", ~ wool:tension)), unname(confint(wool, "woolB")))

  counts <- glm(breaks ~ wool * tension, poisson, warpbreaks)
  ratio <- priorci(counts, "woolB", ~ tension:wool, exponentiate = TRUE)
  expect_equal(standard_ends(ratio), unname(exp(confint.default(counts, "woolB"))))
  expect_equal(ratio$standard.p.value, coef(summary(counts))["woolB", 4])

  skip_if_not_installed("survival")
  formula <- survival::Surv(time, status) ~ factor(trt) * celltype
  for (fit in list(survival::coxph(formula, survival::veteran), survival::survreg(formula, survival::veteran))) {
    found <- priorci(fit, "factor(trt)2", ~ factor(trt):celltype, level = 0.9)
    expect_equal(standard_ends(found), unname(confint(fit, "factor(trt)2", 0.9)))
    by_name <- priorci(fit, "factor(trt)2", grep(":", names(coef(fit)), value = TRUE), level = 0.9)
    expect_equal(found$conf.low, by_name$conf.low)
  }
})

test_that("mixed models have emmeans' df", {
  for (package in c("emmeans", "lme4", "pbkrtest")) skip_if_not_installed(package)
  oats <- transform(as.data.frame(nlme::Oats), nitro = factor(nitro))[-c(2, 30), ]
  fits <- list(
    lme4::lmer(yield ~ Variety * nitro + (1 | Block / Variety), oats),
    nlme::lme(yield ~ Variety * nitro, oats, ~ 1 | Block / Variety),
    # emmeans looks for the data of a gls fit in the workspace, so they are put in the call.
    eval(bquote(nlme::gls(yield ~ Variety * nitro, .(oats), weights = nlme::varIdent(form = ~ 1 | nitro))))
  )
  for (fit in fits) {
    means <- emmeans::emmeans(fit, ~ Variety | nitro, at = list(nitro = "0"))
    grid <- emmeans::contrast(means, "trt.vs.ctrl", adjust = "none")
    expect_no_warning(found <- priorci(fit, c("VarietyMarvellous", "VarietyVictory"), ~ Variety:nitro))
    expect_emmeans_own(found, grid, tolerance = 1e-3)
    expect_no_warning(of_grid <- priorci(grid, prior = ~ Variety:nitro))
    expect_equal(of_grid$conf.low, found$conf.low, tolerance = 1e-3)
    expect_output(print(found), "approximate 95%")
  }
  fit <- nlme::gls(yield ~ Variety * nitro, oats, weights = nlme::varIdent(form = ~ 1 | nitro))
  found <- suppressMessages(priorci(fit, "VarietyVictory", ~ Variety:nitro, df = 58))
  own <- nlme::intervals(fit)$coef["VarietyVictory", c("lower", "upper")]
  expect_equal(c(standard_ends(found)), unname(own))
})

test_that("the new intervals are those of the Python package's from_estimates", {
  # The expected values were printed by from_estimates, for the same estimates and covariance.
  targets <- list("woolB", c(woolB = 1, "woolB:tensionM" = 1))
  found <- priorci(wool, targets, ~ wool:tension)
  expect_equal(found$conf.low, c(-25.5935, -7.561426), tolerance = 1e-5)
  expect_equal(found$conf.high, c(-3.99413, 14.03795), tolerance = 1e-5)
  expect_equal(found$p.value, c(0.002140362, 0.9062372), tolerance = 1e-4)
  expect_equal(found$width.if.right, rep(0.9040647, 2), tolerance = 1e-5)

  found <- priorci(wool, targets, ~ wool:tension, value = c(5, 10), level = 0.9, max_loss = 0.05)
  expect_equal(found$conf.low, c(-24.12229, -5.090414), tolerance = 1e-5)
  expect_equal(found$conf.high, c(-7.848744, 12.59823), tolerance = 1e-5)
  expect_equal(found$p.value, c(0.001934264, 0.5804309), tolerance = 1e-4)

  covariance <- matrix(c(0.09, 0.02, 0.02, 0.02), 2, dimnames = rep(list(c("iv", "ols")), 2))
  found <- priorci(c(ols = 0.6, iv = 0.9), c(iv = 1), c(iv = 1, ols = -1), vcov = covariance, df = 49)
  expect_equal(c(found$conf.low, found$conf.high), c(0.3623116, 1.436413), tolerance = 1e-5)
})

test_that("weights, values and covariances are matched by name, in any order", {
  expected <- priorci(wool, c(woolB = 1, "woolB:tensionM" = 2), ~ wool:tension, value = c(5, 10))
  weights <- matrix(c(2, 1), 1, dimnames = list(NULL, c("woolB:tensionM", "woolB")))
  values <- c("woolB:tensionH" = 10, "woolB:tensionM" = 5)
  found <- priorci(coef(wool), weights, rev(names(values)), values, vcov = vcov(wool)[6:1, c(2:6, 1)], df = 48)
  expect_equal(as.data.frame(found), as.data.frame(expected), ignore_attr = TRUE)
  expect_equal(found$term, "woolB + 2*woolB:tensionM")
  doubled <- priorci(wool, "woolB", ~ wool:tension, vcov = function(fit) 4 * vcov(fit))
  expect_equal(doubled$std.error, 2 * coef(summary(wool))["woolB", 2])
})

test_that("aliased coefficients leave the rest of the belief", {
  fit <- lm(breaks ~ wool * tension, subset(warpbreaks, wool == "A" | tension != "H"))
  expect_message(found <- priorci(fit, "woolB", ~ wool:tension), "Only 1 of the belief's 2")
  expect_equal(found$conf.low, priorci(fit, "woolB", "woolB:tensionM")$conf.low)
  expect_error(priorci(fit, "woolB:tensionH", "woolB"), "aliased")
  expect_error(priorci(fit, "woolB", "woolB:tensionH"), "no part of the belief")
})

test_that("any model with coef and vcov serves, and its df are asked for", {
  fit <- structure(list(coefficients = coef(wool)), class = "homemade")
  registerS3method("vcov", "homemade", function(object, ...) vcov(wool))
  expect_error(priorci(fit, "woolB", "woolB:tensionM"), "give df")
  expected <- priorci(wool, "woolB", "woolB:tensionM")$conf.low
  expect_equal(priorci(fit, "woolB", "woolB:tensionM", df = 48)$conf.low, expected)
  expect_error(priorci(fit, "woolB", ~ wool:tension, df = 48), "no formula")
  registerS3method("confint", "homemade", function(object, ...) confint.default(wool, ...))
  expect_equal(priorci(fit, "woolB", "woolB:tensionM")$df, Inf)
})

test_that("mistakes are errors that name their cause", {
  expect_error(priorci(wool, c(0, 1, 0, 0, 0, 0), ~ wool:tension), "weights that each have one")
  expect_error(priorci(wool, "woolC", ~ wool:tension), 'names "woolC"')
  expect_error(priorci(wool, "woolB"), "give the belief")
  expect_error(priorci(wool, "woolB", ~ wool:colour), 'names "colour"')
  expect_error(priorci(update(wool, ~ wool + tension), "woolB", ~ wool:tension), "already leaves out")
  expect_error(priorci(wool, "woolB", ~ wool:tension, level = 95), "level must be")
  expect_error(priorci(wool, "woolB", ~ wool:tension, value = 1:3), "each of the 2 rows")
  expect_error(priorci(wool, "woolB", ~ wool:tension, vcov = unname(vcov(wool))), "names on its rows")
  expect_error(priorci("wool", "woolB", "woolA"), "must have coef")
  # These are the core's own.
  expect_error(priorci(wool, "woolB", ~ wool:tension, max_loss = 0), "max_loss must be")
  expect_error(priorci(wool, "woolB", ~ wool:tension, vcov = -vcov(wool)), "positive semi-definite")
})
