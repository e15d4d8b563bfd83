library(testthat)
library(priorci)

test_check("priorci")
