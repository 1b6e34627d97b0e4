# Seconds for one geeglm fit to each CSV file named on the command line.
suppressMessages(library(geepack))
for (path in commandArgs(trailingOnly = TRUE)) {
  data <- read.csv(path)
  model <- reformulate(setdiff(names(data), c("y", "subject")), "y", intercept = FALSE)
  fit <- function() geeglm(model, poisson, data, id = subject, corstr = "ar1")
  fit()
  cat(min(replicate(5, system.time(for (i in 1:4) fit(), gcFirst = FALSE)[["elapsed"]] / 4)), "\n")
}
