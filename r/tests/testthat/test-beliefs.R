# A formula's belief is about the means. The right result is that of the same restrictions by name.
for (package in c("emmeans", "MASS", "nlme", "survival")) skip_if_not_installed(package)
emmeans <- emmeans::emmeans
ends <- function(found) c(found$conf.low, found$conf.high)
by_name <- priorci(wool, "woolB", c("woolB:tensionM", "woolB:tensionH"))

test_that("the coding of the factors does not matter", {
  expect_equal(ends(priorci(update(wool, ~ tension / wool), "tensionL:woolB", ~ wool:tension)), ends(by_name))
  cells <- update(wool, ~ 0 + wool:tension)
  expect_equal(ends(priorci(cells, c("woolB:tensionL" = 1, "woolA:tensionL" = -1), ~ wool:tension)), ends(by_name))
  summed <- update(wool, contrasts = list(wool = "contr.sum", tension = "contr.helmert"))
  for (fit in list(wool, cells, summed, update(wool, ~ tension / wool))) {
    means <- emmeans(fit, ~ wool | tension, nesting = NULL)
    for (grid in list(means, emmeans::regrid(means), emmeans(fit, ~ wool | tension, at = list(tension = "L"), nesting = NULL))) {
      expect_equal(ends(priorci(pairs(grid, reverse = TRUE), prior = ~ wool:tension)[1, ]), ends(by_name))
    }
  }
})

test_that("a main effect is averaged over the other factors", {
  averaged <- c(woolB = 1, "woolB:tensionM" = 1 / 3, "woolB:tensionH" = 1 / 3)
  expect_equal(ends(priorci(wool, "woolB", ~wool)), ends(priorci(wool, "woolB", averaged)))
})

test_that("one name may start with another", {
  runs <- with(warpbreaks, data.frame(breaks, dose = wool, dose_form = tension, day = 1:9))
  fits <- list(
    lm(breaks ~ dose * dose_form, runs), eval(bquote(nlme::gls(breaks ~ dose * dose_form, .(runs)))),
    nlme::lme(breaks ~ dose * dose_form, runs, ~ 1 | day)
  )
  for (fit in fits) {
    expected <- priorci(fit, "doseB", c("doseB:dose_formM", "doseB:dose_formH"), df = 48)
    expect_equal(ends(priorci(fit, "doseB", ~ dose:dose_form, df = 48)), ends(expected))
    grid <- pairs(emmeans(fit, ~ dose | dose_form), reverse = TRUE)
    expect_equal(ends(priorci(grid, prior = ~ dose:dose_form, df = 48)[1, ]), ends(expected), tolerance = 1e-4)
  }
})

test_that("strata do not move the belief to another term", {
  strata <- survival::strata
  patients <- transform(survival::veteran, trt = factor(trt), high = karno > 60, pr = factor(prior))
  fit <- survival::survreg(survival::Surv(time, status) ~ trt * high + trt * pr + strata(celltype), patients)
  expect_equal(ends(priorci(fit, "trt2", ~ trt:high)), ends(priorci(fit, "trt2", "trt2:highTRUE")))
})

test_that("slopes, and an ordinal model, have such a belief too", {
  fit <- lm(mpg ~ factor(cyl) * wt + hp, mtcars)
  expected <- priorci(fit, "wt", c("factor(cyl)6:wt", "factor(cyl)8:wt"))
  expect_equal(ends(priorci(fit, "wt", ~ cyl:wt)), ends(expected))
  slopes <- emmeans::emtrends(fit, ~cyl, "wt")
  expect_equal(ends(priorci(slopes, prior = ~ cyl:wt)[1, ]), ends(expected), tolerance = 1e-6)
  fit <- MASS::polr(Sat ~ Infl * Cont, MASS::housing, weights = Freq, Hess = TRUE)
  expected <- priorci(fit, "ContHigh", c("InflMedium:ContHigh", "InflHigh:ContHigh"))
  expect_equal(ends(priorci(fit, "ContHigh", ~ Infl:Cont)), ends(expected))
  grid <- pairs(emmeans(fit, ~ Cont | Infl), reverse = TRUE)
  expect_equal(ends(priorci(grid, prior = ~ Infl:Cont)[1, ]), ends(expected))
})

test_that("a belief with no variance but for rounding is refused", {
  additive <- emmeans(lm(breaks ~ wool + tension, warpbreaks[-1, ]), ~ wool * tension)
  names <- letters[1:6]
  means <- stats::setNames(predict(additive), names)
  covariance <- `dimnames<-`(vcov(additive), list(names, names))
  expect_error(priorci(means, "a", c(a = 1, b = -1, c = -1, d = 1), vcov = covariance, df = 49), "no variance")
})
