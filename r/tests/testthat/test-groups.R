table <- data.frame(set = c(1, 1, 1, 2, 2), y = c(0.3, 0.1, 0.8, 1, 2), se = c(0.1, 0.25, 0.4, 1, 0.5))

test_that("groups equal the general route for the same question", {
  found <- from_groups(table, "y", se = "se", by = "set")
  estimates <- c(a = 0.3, b = 0.1, c = 0.8)
  covariance <- structure(diag(table$se[1:3]^2), dimnames = list(names(estimates), names(estimates)))
  general <- priorci(estimates, list(a = "a", b = "b", c = "c"), list(c(a = 1, b = -1), c(a = 1, c = -1)), vcov = covariance, df = Inf)
  for (name in c("conf.low", "conf.high", "p.value", "standard.low")) expect_equal(found[[name]][1:3], general[[name]])
  # For two groups Cochran's test is the z test of their difference, and the standard family is Sidak's.
  expect_equal(found$interaction.p.value[4], 2 * pnorm(-1 / sqrt(1.25)))
  together <- from_groups(table, "y", se = "se", by = "set", simultaneous = TRUE)
  expect_equal(together$standard.high - table$y, table$se * qnorm((1 + 0.95^(1 / c(3, 3, 3, 2, 2))) / 2))
})

test_that("a bad row is refused, or with by spoils only itself", {
  bad <- transform(table, se = replace(se, 2, -1))
  expect_error(from_groups(bad, "y", se = "se"), "row 2 has a standard error")
  expect_warning(found <- from_groups(bad, "y", se = "se", by = "set"), "1 of the rows")
  expect_equal(found$status[2], "unusable row")
  expect_equal(found$conf.low[-2], from_groups(table[-2, ], "y", se = "se", by = "set")$conf.low)
  ratios <- data.frame(hr = c(0.5, 0.7), low = c(0.25, 0.35), high = c(1, 1.4))
  expect_error(from_groups(ratios, "hr", limits = c("low", "high")), "ratio = TRUE")
  expect_error(from_groups(transform(ratios, hr = c(0.5, 2)), "hr", limits = c("low", "high"), ratio = TRUE), "row 2.*do not hold")
})

test_that("each subgroup has its own fit's estimate and standard interval", {
  welch <- t.test(len ~ supp, ToothGrowth[-1, ], subset = dose == 0.5)
  found <- subgroups(len ~ supp, ToothGrowth[-1, ], "dose")
  expect_equal(c(found$standard.low[1], found$standard.high[1]), -rev(c(welch$conf.int)))
  found <- subgroups(len ~ supp, ToothGrowth, "dose", lm)
  own <- lm(len ~ supp, ToothGrowth, subset = dose == 1)
  expect_equal(c(found$standard.low[2], found$standard.high[2]), unname(confint(own)[2, ]))
  expect_equal(found$overall.low[1], confint(lm(len ~ supp, ToothGrowth))[2, 1])
  expect_error(subgroups(len ~ supp, ToothGrowth, "len"), "continuous: cut")
  expect_error(subgroups(len ~ supp, transform(ToothGrowth, one = 1), "one"), "only one level")
})

test_that("survival and binary outcomes give ratios, and are drawn", {
  skip_if_not_installed("survival")
  trial <- subset(survival::colon, etype == 2)
  trial$sex <- factor(trial$sex, 0:2, c("female", "male", "unknown"))
  expect_warning(
    found <- subgroups(survival::Surv(time, status) ~ rx + sex + age, trial, c("sex", "differ"), survival::coxph),
    "sex=unknown"
  )
  own <- survival::coxph(survival::Surv(time, status) ~ rx + age, trial, subset = sex == "male")
  expect_equal(found$estimate[found$level == "male"], unname(exp(coef(own))[1:2]))
  odds <- subgroups(status ~ rx, subset(trial, rx != "Lev"), "differ", glm, family = binomial)
  expect_equal(odds$estimate, with(odds, events.first / (n.first - events.first) / (events.second / (n.second - events.second))), tolerance = 1e-6)
  expect_output(print(odds), "All patients")
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  expect_identical(plot(found), found)
})
