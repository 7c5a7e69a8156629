# Times survival::survreg.fit with three terms. Called by regressions.py as
#   Rscript survreg_terms.R FILE DISTRIBUTION
# FILE holds log times, failure flags and the terms, as doubles. Prints seconds and the coefficients.
library(survival)
arguments <- commandArgs(TRUE)
data <- matrix(readBin(arguments[1], "double", file.size(arguments[1]) / 8), ncol = 5)
y <- data[, 1:2]
x <- cbind(1, data[, 3:5])
colnames(x) <- c("(Intercept)", "a", "b", "c")
control <- survreg.control()
best <- Inf
for (call in 1:(if (nrow(x) > 1e5) 1 else 100)) {
  start <- as.numeric(Sys.time())
  found <- survreg.fit(x, y, NULL, NULL, NULL, control, arguments[2])
  best <- min(best, as.numeric(Sys.time()) - start)
}
cat(sprintf("%.17g", c(best, found$coefficients[2:4])))
