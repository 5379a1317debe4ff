# Fit VARTA(1) with Weibull marginals by the paper's route (TMB, nlminb, sdreport) and time it.
# Needs Debian's r-cran-tmb, r-cran-rcppeigen and r-base-dev. From this folder:
#   Rscript fit.R [OUTPUT_FOLDER]
# Compiling the template is not timed. Estimates go to OUTPUT_FOLDER/CASE.expected.csv.
suppressMessages(library(TMB))
build <- file.path(tempdir(), "varta.cpp")
invisible(file.copy("varta.cpp", build))
invisible(compile(build, flags = "-O3"))
dyn.load(dynlib(sub(".cpp$", "", build)))

fit <- function(x) {
  n <- nrow(x)
  began <- proc.time()[[3]]
  shape <- (apply(x, 2, sd) / colMeans(x))^-1.086
  z <- scale(x)
  start <- list(A = t(qr.solve(z[-n, ], z[-1, ])), rho = cor(x)[lower.tri(cor(x))],
                log_shape = log(shape), log_scale = log(colMeans(x) / gamma(1 + 1 / shape)))
  model <- MakeADFun(list(x = x), start, DLL = "varta", silent = TRUE)
  best <- suppressWarnings(nlminb(model$par, model$fn, model$gr,
                                  control = list(iter.max = 2000, eval.max = 4000)))
  fitted <- proc.time()[[3]]
  se <- sqrt(diag(sdreport(model)$cov.fixed))
  list(best = best, se = se, fit = fitted - began, total = proc.time()[[3]] - began)
}

estimates <- function(result, series) {
  pairs <- combn(series, 2)
  label <- c(sprintf("A1[%s,%s]", series, rep(series, each = length(series))),
             sprintf("rho[%s,%s]", pairs[1, ], pairs[2, ]),
             sprintf("shape[%s]", series), sprintf("scale[%s]", series))
  logged <- startsWith(names(result$best$par), "log_")
  value <- ifelse(logged, exp(result$best$par), result$best$par)
  data.frame(name = c(label, "loglik"), value = round(c(value, -result$best$objective), 6),
             se = round(c(ifelse(logged, value * result$se, result$se), NA), 6))
}

wind <- read.csv("../../../sktime_varta/datasets/irish_wind.csv")[, -1]
cases <- list(paper3_n500 = read.csv("paper3_n500.csv"), paper3_n5000 = read.csv("paper3_n5000.csv"),
              paper6_n1000 = read.csv("paper6_n1000.csv"), wind3 = wind[c("VAL", "SHA", "RPT")],
              wind12 = pmax(as.matrix(wind), 0.02))  # this likelihood cannot take a zero
invisible(fit(as.matrix(cases[[1]])))
for (case in names(cases)) {
  result <- fit(as.matrix(cases[[case]]))
  cat(sprintf("%-13s loglik %.4f  fit %.3f s  with standard errors %.3f s  %s\n", case,
              -result$best$objective, result$fit, result$total, result$best$message))
  for (folder in commandArgs(TRUE))
    write.csv(estimates(result, colnames(cases[[case]])),
              file.path(folder, paste0(case, ".expected.csv")), row.names = FALSE, na = "")
}
