\name{priorci}
\alias{priorci}
\title{Confidence Intervals that Use an Uncertain Belief}
\description{
Gives intervals and p-values for contrasts of a model's coefficients, using a belief such as
\dQuote{these factors do not interact}. They keep their coverage whether or not the belief is true.
They are narrower than the standard intervals when it is right, and somewhat wider when it is
moderately wrong.

\strong{Choose every argument before you see the data.} Choosing afterwards voids the coverage, and
so does reporting whichever interval looks better.
}
\usage{
priorci(fit, target, prior, value = 0, level = 0.95, max_loss = 0.1, df = NULL,
        vcov = NULL, exponentiate = NULL)
}
\arguments{
  \item{fit}{a fitted model that has \code{coef} and \code{vcov}, such as one from \code{lm},
    \code{glm}, \code{coxph}, \code{survreg}, \code{lmer} or \code{gls}; an \code{emmGrid} from the
    package \pkg{emmeans}; or a named vector of estimates, with \code{vcov} and \code{df}. The model
    must include the terms that the belief is about.}
  \item{target}{what to estimate: the names of coefficients, one named vector of weights, a list of
    those, or a matrix with column names. Weights are always matched by name. An \code{emmGrid}'s
    targets are its own rows, so it takes none.}
  \item{prior}{the contrasts that are believed to equal \code{value}, written as for \code{target}.
    It may also be a formula of the model's terms, such as \code{~ a:b}, or another \code{emmGrid}
    from the same fit. A formula says that the means show no such effect, however the factors are coded,
    with equal weights over any others.}
  \item{value}{one number, or one for each row of \code{prior}, on the scale of the coefficients. If
    there are several and they have names, they are matched by them.}
  \item{level}{the confidence for each interval, from 0.5 to 0.9999. An \code{emmGrid}'s own is used
    by default.}
  \item{max_loss}{the most that a wrong belief may add to an interval's expected squared width. The
    default is 4.9\% in width, but can turn 80\% power into under 70\%.}
  \item{df}{the degrees of freedom, or \code{Inf}, in place of the fit's own.}
  \item{vcov}{a covariance matrix with names on both axes, or a function that makes one from the fit,
    in place of the fit's own.}
  \item{exponentiate}{whether to exponentiate the estimates and the ends, to the base of any logarithm. By default an
    \code{emmGrid} follows its own \code{type = "response"}, and other fits are not transformed.}
}
\details{
The intervals are two-sided. One end alone can be wrong 4\% of the time, so neither
they nor half of a p-value give a one-sided test. An \code{emmGrid} that asks for an adjustment over
several rows gets single-step families within its \code{by} groups, as \code{adjust = "mvt"} gives.
A family takes its least df. The stepwise adjustments, "fdr" and "scheffe" are refused, as they have no such
simultaneous intervals.

A grid's \code{type} and \code{null} are honoured. It is refused if it has \code{side}, \code{delta} or
\code{cross.adjust}, or if its own summary is not what its weights and coefficients give. A grid keeps only
its model's call, so an \code{lm}, \code{glm}, \code{coxph}, \code{glmer} or \code{glmmTMB} is fitted again
to be checked. A fit that is penalised, or that did not converge, is refused.

The df are the residual ones for \code{lm}, and for a \code{glm} whose dispersion is estimated. For
\code{glmer} and \code{glmmTMB} with under 30 groups, they are the groups less the terms that are constant in
them. For a clustered \code{coxph} they are the clusters less 1. A \code{vcov} needs \code{df} with it, unless
it is a multiple of the fit's own, comes from \code{sandwich::vcovHC}, or carries its clusters. They are
infinite for any other \code{glm}, \code{glmer}, \code{coxph} or \code{survreg}. For \code{lmer},
\code{lme} and \code{gls}, each target has the df and the covariance that \pkg{emmeans} gives it. A
\code{gls} fit that it cannot serve has its residual df, with a message. Any
other fit has those of its own \code{confint} method, or else of \pkg{emmeans}. If they cannot be
found, they are asked for.

A target that cannot be estimated is refused, and a row of an \code{emmGrid} that cannot be
estimated is \code{NA}. If only a part of the belief can be estimated, that part is used, with a
message.
}
\section{Coverage}{
For least squares with normal errors of one variance, the coverage is at least \code{level - 1e-7}
whatever the truth. For other fits it holds in large samples, as that of their own intervals does.
With few events, the Python package's score intervals are more accurate than any that start from a
\code{glm}'s standard errors.

For mixed models it is approximate, because the correlation between an estimate and the belief is
estimated too. The rule is therefore made for a lower 95\% confidence limit of that correlation.

We simulated a 2 by 4 split plot in four blocks, with a whole-plot variance of half the residual one,
and fitted it by \code{lmer}. For a whole-plot comparison, the standard 95\% interval covered 95.9\% of
the time. The new one covered 96.7\% if the belief was right, and 96.0\% if it was wrong by 2 standard
errors. Those are from 200 fits, and are good to 0.3 of a point, and their differences to 0.05.
The script is \code{system.file("simulations", "split_plot.R", package = "priorci")}.
}
\value{
A data frame of class \code{"priorci"}, with a row for each target. It starts with \code{term}, or
with an \code{emmGrid}'s own labels, and then has these columns.
  \item{estimate, std.error, df}{the usual ones. The standard error is never transformed.}
  \item{conf.low, conf.high}{the new interval.}
  \item{p.value}{for a grid's own null, or else 0 on the scale of the coefficients. It is under \code{1 - level} just
    when the interval excludes that. It depends on \code{level}, and can be exactly 1.}
  \item{standard.low, standard.high, standard.p.value}{the same without the belief.}
  \item{rho}{the estimate's correlation with the belief. Nothing is gained where it is 0.}
  \item{width.if.right, width.at.worst}{the price: the expected width over the standard interval's, if
    the belief is right, and at worst.}
  \item{power.if.right, power.at.worst}{the power in those two cases, where the standard interval has 80\%.}
}
\references{
Kabaila, P. and Giri, K. (2008). Simultaneous confidence intervals for the population cell means, for
two-by-two factorial data, that utilize uncertain prior information. arXiv:0812.1625.

Kabaila, P. and Giri, K. (2009). Confidence intervals in regression utilizing prior information.
\emph{Journal of Statistical Planning and Inference}, \bold{139}, 3419--3429.
}
\seealso{\code{\link{print.priorci}} for the methods.}
\examples{
fit <- lm(breaks ~ wool * tension, warpbreaks)

# The effect of wool at low tension, believing that it is the same at every tension.
priorci(fit, target = "woolB", prior = ~ wool:tension)

# The same at every tension, from emmeans.
if (requireNamespace("emmeans", quietly = TRUE)) {
  priorci(pairs(emmeans::emmeans(fit, ~ wool | tension)), prior = ~ wool:tension)
}

# An instrumental estimate, believing that least squares is not biased.
names <- c("iv", "ols")
V <- matrix(c(0.09, 0.02, 0.02, 0.02), 2, dimnames = list(names, names))
priorci(c(iv = 0.9, ols = 0.6), c(iv = 1), prior = c(iv = 1, ols = -1), vcov = V, df = 49)
}
