skip_if_not_installed("emmeans")
emmeans <- emmeans::emmeans

test_that("a grid keeps its labels, and takes a formula or another grid as the belief", {
  grid <- pairs(emmeans(wool, ~ wool | tension))
  found <- priorci(grid, prior = ~ wool:tension)
  expect_emmeans_own(found, grid)
  expect_equal(names(found)[1:3], c("contrast", "tension", "estimate"))
  expect_equal(found$conf.low[1], -priorci(wool, "woolB", ~ wool:tension)$conf.high, tolerance = 1e-5)
  interactions <- emmeans::contrast(emmeans(wool, ~ wool * tension), interaction = "pairwise")
  expect_equal(priorci(grid, prior = interactions)$conf.low, found$conf.low, tolerance = 1e-5)
  expect_false(any(grepl("approximate", capture.output(found))))
})

test_that("type = response gives ratios, proportions and rates with their offsets", {
  counts <- glm(breaks ~ wool * tension + offset(log(hours)), poisson, transform(warpbreaks, hours = 1:2))
  shares <- glm(cbind(breaks, 80 - breaks) ~ wool * tension, binomial, warpbreaks)
  inverse <- glm(breaks ~ wool * tension, Gamma, warpbreaks)
  for (fit in list(counts, shares, update(wool, log10(breaks) ~ .))) {
    means <- emmeans(fit, ~ wool | tension, type = "response")
    for (grid in list(means, pairs(means))) {
      found <- priorci(grid, prior = ~ wool:tension)
      expect_emmeans_own(found, grid)
      expect_equal(found$standard.p.value, emmeans::test(grid)$p.value)
    }
    expect_equal(found$p.value < 0.05, found$conf.low > 1 | found$conf.high < 1)
  }
  means <- emmeans(inverse, ~ wool | tension, type = "response")
  found <- priorci(means, prior = ~ wool:tension)
  expect_emmeans_own(found, means)
  expect_output(print(found), "large-sample")
})

test_that("a row that cannot be estimated is NA", {
  fit <- lm(breaks ~ wool * tension, subset(warpbreaks, wool == "B" | tension != "L"))
  grid <- pairs(emmeans(fit, ~ wool | tension))
  expect_message(found <- priorci(grid, prior = ~ wool:tension), "Only 1 of the belief's 2")
  expect_emmeans_own(found, grid)
  expect_equal(is.na(found$conf.low), c(TRUE, FALSE, FALSE))
  expect_output(print(found), "cannot be estimated")
})

test_that("a stepwise adjustment, or a model without the believed term, is refused", {
  means <- emmeans(wool, ~ tension | wool)
  expect_error(priorci(pairs(means, adjust = "fdr"), prior = ~ wool:tension), "single-step")
  expect_equal(nrow(priorci(pairs(means, adjust = "none"), prior = ~ wool:tension)), 6)
  additive <- emmeans(update(wool, ~ wool + tension), ~ wool | tension)
  expect_error(priorci(pairs(additive), prior = ~ wool:tension), "already leaves out")
  interactions <- emmeans::contrast(additive, interaction = "pairwise", by = NULL)
  expect_error(priorci(pairs(additive), prior = interactions), "already leaves out")
  expect_error(priorci(means, prior = interactions), "same fit")
})
