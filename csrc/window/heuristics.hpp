// The tuned numbers of the adaptive quadrature. Those marked "fitted" were set by comparing error
// estimates with true errors: after changing any, run tests/sweep/calibrate.py, then the sweep.
#pragma once

namespace priorci::heuristics {

// How a tolerance is shared out. This share goes to each end of w that is cut off.
constexpr double kShareOfTail = 0.02;
// This share goes to each row of a cell that is skipped.
constexpr double kShareOfRow = 0.005;
// The cells' errors may sum to this share. The rest is for the tails, the skipped rows and the
// table.
constexpr double kShareOfSum = 0.8;
// Each first cell may use this share. It can be large because few cells come near it, and the sum
// is checked.
constexpr double kShareOfCell = 0.4;
// A cell that spans all of w gets only this much of that, since more of those come near it.
constexpr double kShareIfWhole = 0.5;
// Each half of a split cell gets this share of its tolerance, again because few come near it.
constexpr double kShareOfHalf = 0.6;
// If the sum of the errors is too large, the cells' share is divided by this and they are done
// again.
constexpr double kTightening = 4;

// The first panels in w, as wide as are usually accepted unsplit.
constexpr double kPanelWidth = 3.2;   // in units of the integrand's scale
constexpr double kKinkedPanel = 0.7;  // in S, where four cells' graded panels start
constexpr double kFlatBeyond = 7;     // the S past which K changes only on the scale of S itself
constexpr double kLongFrom = 1.8;     // the S past which the last two panels may be joined
constexpr double kSureFrom = 3.5;     // the S under which a bound on misses excludes nothing

// At few df most of w's range is the density's long, smooth tail, and panels may be wider.
constexpr double kSkewedDf = 6, kSkewedWidening = 1.5;

// The nodes that a Gauss rule for W usually needs, as a quadratic in W's spread over the scale on
// which the integrand changes. Too few cost a second try, and no accuracy. Fitted for speed.
constexpr double kGaussNodes[] = {6, 8, 10};
// Their estimates miss four cells' kinks, which cost this times the density at a corner times
// the spread cubed. Fitted.
constexpr double kUnseenKinks = 1.5;
// A Gauss rule's rows are about pi / sqrt(n) spreads apart, and a Kronrod panel's 0.104 widths.
constexpr double kGaussSpan = 30;

// What a cell may span before its nodes could step over a feature. In w it has twice as many nodes
// as in x, and may span twice as much.
constexpr double kWidestStep = 4;    // of wx, for the density's peak
constexpr double kEdgeStep = 6;      // in widths of an edge of K
constexpr double kEdgeReach = 7;     // the widths past which an edge is flat
constexpr double kConfiningS = 1.7;  // about sqrt(3): a cell confined to less has a spread under 1
constexpr double kBeyondNodes = 0.06;     // thrice the 2% by which the nodes stop short of a side
constexpr double kSliver = 0.25;          // the share of the last cell that K's support must reach
constexpr double kThinnestSliver = 0.02;  // in wx: a thinner cell holds nothing

// The estimate in w: the error of a rule with half the rows, times a credit for the whole rule.
constexpr double kKronrodCredit = 0.25;  // across a jump in the third derivative it is a seventh
constexpr double kSmoothCredit = 0.005;  // with no kinks, and every edge resolved. Fitted
constexpr double kGaussCredit = 0.25;    // for a Gauss rule over all of w. Fitted
constexpr double kResolved = 0.01;       // credit is given once the smaller rule has two digits

// On a panel, derivatives take the rule with half the rows, unless a cell's tolerance is under
// this. That rule may err by the tolerance over the credit, which is too little to slow a usual
// search.
constexpr double kFineDerivativesBelow = 1e-10;

// The estimate in x: the least share of the last Legendre coefficients that counts as error.
// Fitted.
constexpr double kContrastFloor = 2e-4;  // no kinks, only steep edges
constexpr double kFaintFloor = 7e-4;     // four cells at many df, if the corners are improbable
constexpr double kCellsFloor = 0.004;    // faint kinks, smoothed by the sum over w
constexpr double kCornersFloor = 0.05;   // strong kinks, at few df
constexpr double kLobattoFrom = 0.01;    // above this floor, a kink could hide beyond the nodes

// Four cells' floor over the density at a corner. It grows as W concentrates and smooths less: with
// the root of df, then with df, and then no further. Fitted.
constexpr double kKinksPerRootDf = 20, kKinksPerDf = 2, kUnsmoothedKinks = 1e4;

// When kinks are strong. Fitted.
constexpr double kUnsmoothedDf = 50;      // from here W is too concentrated to smooth them
constexpr double kDominantRatio = 2.1;    // a loading this many times the smallest ...
constexpr double kDominantLoading = 0.4;  // ... and this large gives K its own cells' corners
constexpr double kLowConfidence = 0.75;   // below it, four cells' corners have a high density

}  // namespace priorci::heuristics
