# Prints the constants of test_against_r.py: Rscript r_survey.R FILE, where surveys.py wrote FILE.
suppressMessages(library(survey))
rows <- read.csv(commandArgs(TRUE)[1])
rows$poor <- as.numeric(rows$income < 15000)
rows$north <- rows$region == "north"

gini <- function(w, data) {
  o <- order(data$income); x <- data$income[o]; w <- w[o] / sum(w)
  sum(w * x * (2 * cumsum(w) - w - 1)) / sum(w * x)
}
show <- function(name, design) {
  errors <- c(mean = SE(svymean(~income, design)), poor = SE(svymean(~poor, design)),
              north = SE(svymean(~income, subset(design, north))))
  if (inherits(design, "svyrep.design")) {
    errors <- c(errors, gini = SE(withReplicates(design, gini)))
  } else {
    moments <- svymean(~income + xlogx, update(design, xlogx = income * log(income)))
    errors <- c(errors, theil = SE(svycontrast(moments, quote(xlogx / income - log(income)))),
                median = SE(svyquantile(~income, design, 0.5, df = Inf)))
  }
  cat(name, sprintf("%.7g", errors), "\n")
}
replicated <- function(name, ...) {
  columns <- rows[startsWith(names(rows), paste0(name, "_"))]
  show(name, svrepdesign(data = rows, weights = ~weight, repweights = columns, combined.weights = TRUE, ...))
}

show("rows", svydesign(~1, weights = ~weight, data = rows))
show("strata", svydesign(~1, strata = ~stratum, weights = ~weight, data = rows))
show("clusters", svydesign(~psu, strata = ~stratum, weights = ~weight, data = rows, nest = TRUE))
options(survey.lonely.psu = "adjust")
show("lone", svydesign(~psu, strata = ~stratum, weights = ~weight, data = rows[-(1:60), ], nest = TRUE))
replicated("bootstrap", type = "bootstrap")
replicated("jackknife", type = "JKn", scale = 1, rscales = rep(0.5, 30))
replicated("jk1", type = "JK1", scale = 29 / 30)
replicated("brr", type = "BRR")
replicated("fay", type = "Fay", rho = 0.3)
replicated("sdr", type = "successive-difference", mse = TRUE)
