breaks <- lm(breaks ~ wool * tension, warpbreaks)

test_that("Tukey's and Dunnett's families are emmeans' mvt", {
  means <- emmeans::emmeans(breaks, ~ tension | wool)
  for (grid in list(pairs(means), emmeans::contrast(means, "trt.vs.ctrl"), update(pairs(means), by = NULL))) {
    set.seed(1)
    expected <- summary(grid, infer = TRUE, adjust = "mvt")
    found <- priorci(grid, prior = ~ wool:tension)
    ratios <- (found$standard.high - found$standard.low) / (expected$upper.CL - expected$lower.CL)
    expect_lt(max(abs(ratios - 1)), 0.004) # emmeans' own values are simulated too.
    expect_lt(max(abs(found$standard.p.value - expected$p.value)), 0.005)
    expect_identical(found$p.value < 0.05, found$conf.low > 0 | found$conf.high < 0)
    expect_output(print(found), "Simultaneous")
  }
  expect_error(priorci(pairs(means, adjust = "holm"), prior = ~ wool:tension), "single-step")
})

test_that("a family's new intervals are Python's", {
  # From priorci.compare(warpbreaks, "breaks", ["wool", "tension"], of="wool", outcome=Normal(equal_var=True)).
  grid <- update(pairs(emmeans::emmeans(breaks, ~ wool | tension), reverse = TRUE), by = NULL, adjust = "mvt")
  expect_equal(priorci(grid, prior = ~ wool:tension)$conf.low, c(-28.06802, -9.54817, -17.48221), tolerance = 1e-5)
})

test_that("a split plot's rho is the lower limit of the method page", {
  fit <- lme4::lmer(yield ~ Variety * factor(nitro) + Block + (1 | Block:Variety), nlme::Oats)
  grid <- pairs(emmeans::emmeans(fit, ~ Variety | nitro), adjust = "none")
  expect_no_warning(found <- priorci(grid, prior = ~ Variety:nitro))
  # The belief removes 3/4 of the sub-plots' mean square, on 45 df. The rest has the whole plots' 10.
  odds <- 0.75 * sigma(fit)^2 / (0.25 * sigma(fit)^2 + unname(lme4::VarCorr(fit)[[1]][1]))
  odds <- odds * exp(-1.645 * sqrt(2 / 45 + 2 / 10))
  expect_equal(found$rho[1], sqrt(odds / (1 + odds)), tolerance = 1e-4)
  expect_equal(found$standard.low, confint(grid)$lower.CL)
})

test_that("means share a letter just when their interval holds 0", {
  found <- priorci(pairs(emmeans::emmeans(breaks, ~ tension | wool)), prior = ~ wool:tension)
  letters <- multcomp::cld(found)
  expect_identical(as.character(letters$tension), c("M", "H", "L", "H", "L", "M")) # by their means
  expect_identical(letters$.group, c("a", "a", "b", "a", "a", "a"))
  expect_identical(found$conf.low > 0, c(TRUE, TRUE, FALSE, FALSE, FALSE, FALSE))
  expect_error(multcomp::cld(priorci(breaks, "woolB", ~ wool:tension)), "every pair")
  expect_equal(ggplot2::layer_data(ggplot2::autoplot(found), 2)$xmin[1:6], found$conf.low)
})
