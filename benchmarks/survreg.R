# Times survival::survreg.fit, without survreg's formula handling. Called by peers.py as
#   Rscript survreg.R FILE DISTRIBUTION
# FILE holds the lower ends and then the upper ends, as doubles. Prints seconds, location and scale.
library(survival)
arguments <- commandArgs(TRUE)
ends <- matrix(readBin(arguments[1], "double", file.size(arguments[1]) / 8), ncol = 2)
lower <- ends[, 1]
upper <- ends[, 2]
status <- ifelse(lower == upper, 1, ifelse(is.infinite(upper), 0, 3))
upper[status != 3] <- 1
x <- matrix(1, length(lower), 1, dimnames = list(NULL, "(Intercept)"))
control <- survreg.control()
intervals <- any(status == 3)
fit <- function() {
  y <- if (intervals) cbind(log(lower), log(upper), status) else cbind(log(lower), status)
  survreg.fit(x, y, NULL, NULL, NULL, control, arguments[2])
}
now <- function() as.numeric(Sys.time())
best <- Inf
calls <- 1
for (batch in 1:(if (length(lower) > 1e5) 3 else 30)) {
  start <- now()
  for (call in 1:calls) found <- fit()
  best <- min(best, (now() - start) / calls)
  calls <- max(1, floor(0.02 / best))
}
cat(sprintf("%.17g", c(best, found$coefficients[1], exp(found$coefficients[2]))))
