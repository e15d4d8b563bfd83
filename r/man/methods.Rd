\name{priorci-methods}
\alias{print.priorci}
\alias{rbind.priorci}
\alias{confint.priorci}
\alias{tidy.priorci}
\alias{plot.priorci}
\alias{autoplot.priorci}
\alias{cld.priorci}
\title{Print, Extract or Plot the Intervals}
\description{
Methods for the result of \code{\link{priorci}}. An interval's rule is made for one level, so each
refuses any level but the one that was computed. \code{tidy} is the generic of the package
\pkg{generics}, which \pkg{broom} also uses. \code{autoplot} is that of \pkg{ggplot2}, and \code{cld} that
of \pkg{multcomp}. The letters need all the pairs of some means, and follow the new intervals.
}
\usage{
\method{print}{priorci}(x, digits = 3, level = attr(x, "level"), ...)

\method{confint}{priorci}(object, parm, level = attr(object, "level"), ...)

\method{tidy}{priorci}(x, conf.int = TRUE, conf.level = attr(x, "level"),
     exponentiate = NULL, ...)

\method{plot}{priorci}(x, level = attr(x, "level"), xlab = "estimate", ...)

\method{autoplot}{priorci}(object, ...)

\method{cld}{priorci}(object, Letters = c(letters, LETTERS), ...)

\method{rbind}{priorci}(..., deparse.level = 1)
}
\arguments{
  \item{x, object}{a result of \code{\link{priorci}}.}
  \item{digits}{the significant digits to print.}
  \item{level, conf.level}{the confidence, which must be the result's own.}
  \item{parm}{the rows to give, by label or by number. By default all of them.}
  \item{conf.int}{ignored, as the intervals are always given.}
  \item{exponentiate}{if it is given, it must say what was done already.}
  \item{Letters}{the symbols for the groups of means.}
  \item{xlab}{the label of the axis.}
  \item{\dots}{passed on to the methods that print a data frame or start a plot. For
    \code{rbind}, the results to bind.}
  \item{deparse.level}{ignored.}
}
\value{
\code{confint} returns a matrix of the new intervals. Its columns are \code{conf.low} and
\code{conf.high}, and not percentages, as the two tails are not equal. \code{tidy} and \code{rbind} return a
plain data frame. \code{print} and \code{plot} return \code{x}, invisibly. \code{autoplot} returns a
ggplot, and \code{cld} a data frame of the means in rising order, with their letters in \code{.group}.
}
\examples{
fit <- lm(breaks ~ wool * tension, warpbreaks)
found <- priorci(fit, list(low = "woolB", medium = c(woolB = 1, "woolB:tensionM" = 1)), ~ wool:tension)
print(found)
confint(found)
plot(found, xlab = "breaks with wool B, less wool A")
if (requireNamespace("generics", quietly = TRUE)) generics::tidy(found)
}
