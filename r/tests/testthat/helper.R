wool <- lm(breaks ~ wool * tension, warpbreaks)

standard_ends <- function(found) unname(cbind(found$standard.low, found$standard.high))

# The standard intervals must be those that emmeans itself gives the grid.
expect_emmeans_own <- function(found, grid, ...) {
  own <- as.data.frame(confint(grid))
  expect_equal(standard_ends(found), unname(as.matrix(own[ncol(own) - 1:0])), ...)
}
