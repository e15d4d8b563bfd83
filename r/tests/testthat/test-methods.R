found <- priorci(wool, list(low = "woolB", more = c(woolB = 1, "woolB:tensionM" = 1)), ~ wool:tension)

test_that("the methods give the new intervals", {
  expect_output(print(found), "Individual 95% confidence intervals.*wool:tension = 0.*48 df.*never over 4.9% wider")
  expect_output(print(found[c("term", "rho")]), "rho")
  expect_equal(confint(found, "more")[1, ], c(conf.low = found$conf.low[2], conf.high = found$conf.high[2]))
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  expect_identical(plot(found), found)
  expect_lte(graphics::par("usr")[1], min(found$conf.low))
  skip_if_not_installed("generics")
  expect_identical(class(generics::tidy(found)), "data.frame")
  expect_equal(generics::tidy(found)$p.value, found$p.value)
})

test_that("they refuse any other level", {
  for (method in list(print, confint, plot)) expect_error(method(found, level = 0.9), "made for the level 0.95")
  skip_if_not_installed("generics")
  expect_error(generics::tidy(found, conf.level = 0.9), "made for the level 0.95")
  expect_error(generics::tidy(found, exponentiate = TRUE), "give exponentiate to priorci")
})

test_that("the package has a citation", {
  expect_match(format(utils::citation("priorci")[[1]], style = "text"), "Kabaila")
})
