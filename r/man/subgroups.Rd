\name{subgroups}
\alias{subgroups}
\alias{from_groups}
\alias{print.priorci_groups}
\alias{plot.priorci_groups}
\title{Subgroups of a Trial, and Their Forest Plot}
\description{
Confidence intervals for an effect in each of several groups, which use the belief that it is the same
in all of them. Each interval keeps its coverage whether or not that is true. \code{subgroups} starts
from a trial's patients. \code{from_groups} starts from independent estimates, such as published
subgroups, the studies of a meta-analysis, or the segments of A/B tests.
}
\usage{
subgroups(formula, data, variables, fit = NULL, ..., versus = NULL, level = 0.95,
          max_loss = 0.1, simultaneous = FALSE, exponentiate = NULL)

from_groups(data, estimate, se = NULL, limits = NULL, ratio = FALSE, label = NULL,
            by = NULL, level = 0.95, max_loss = 0.1, simultaneous = FALSE)

\method{print}{priorci_groups}(x, digits = 3, ...)

\method{plot}{priorci_groups}(x, xlab = attr(x, "measure"), cex = 0.8, ...)
}
\arguments{
  \item{formula}{the response \code{~} the treatment, and then any covariates.}
  \item{data}{a data frame, with a row for each patient or for each estimate.}
  \item{variables}{the names of the pre-specified columns that make the subgroups. A continuous one must
    be cut first. A patient who lacks one is left out of that variable alone.}
  \item{fit}{a function of a formula and \code{data}, such as \code{lm}, \code{glm} or
    \code{survival::coxph}. It is called for each subgroup, and the errors are its own. By default it
    is least squares with a variance for each arm: Welch's errors, or HC2 with covariates.}
  \item{\dots}{passed on to \code{fit}, such as \code{family = binomial}; or to the methods that print a
    data frame or start a plot.}
  \item{versus}{the control arm, with which each other arm is compared. By default it is the first level,
    or in text the one called placebo or control.}
  \item{level}{the confidence, from 0.5 to 0.9999.}
  \item{max_loss}{the cap on what is added to the squared width. With 0.1, no interval is over 4.9\% wider
    than the standard one.}
  \item{simultaneous}{whether the confidence is for all the groups of one variable and arm, or of one
    combination of \code{by}, together.}
  \item{exponentiate}{whether to report ratios. By default that is done for Cox's model, and for a
    logarithmic or a logit link.}
  \item{estimate, se, limits}{the names of the columns of estimates, and of either their standard errors
    or their lower and upper 95\% limits. For ratios, the errors are those of the logarithms.}
  \item{ratio}{whether the estimates are ratios.}
  \item{label}{the columns that name the groups.}
  \item{by}{columns that tell apart many sets of groups. A bad row is then not refused, but gets
    \code{NA} and a \code{status}.}
  \item{x}{a result of either function.}
  \item{digits}{the significant digits, where the result is printed as a plain data frame.}
  \item{xlab, cex}{the axis's label, and the largest size of the type. It shrinks to fit the device.}
}
\value{
A data frame with a row for each group, and the columns of \code{\link{priorci}}'s intervals. It also has
\code{interaction.p.value}, from Cochran's Q or Welch's form of it; the \code{overall} effect with its
standard limits; and \code{status}. \code{plot} draws the forest plot.
}
\examples{
table <- data.frame(sex = c("men", "women"), hr = c(0.75, 0.8), lower = c(0.64, 0.62), upper = c(0.88, 1.03))
from_groups(table, "hr", limits = c("lower", "upper"), ratio = TRUE, label = "sex")

found <- subgroups(len ~ supp, ToothGrowth, "dose")
plot(found)
}
