# Samples one of hBayesDM's Stan models as that package does: Rscript sample.R FOLDER
# FOLDER holds model.stan and request.json, and gets answer.json.
suppressMessages(library(rstan))
# Debian's BH package has no headers of its own.
if (!nzchar(system.file("include", package = "BH"))) rstan_options(boost_lib = "/usr/include")
folder <- commandArgs(trailingOnly = TRUE)[1]
request <- jsonlite::read_json(file.path(folder, "request.json"), simplifyVector = TRUE)
processor_seconds <- function() sum(proc.time()[c("user.self", "sys.self", "user.child", "sys.child")])

start <- processor_seconds()
model <- stan_model(file.path(folder, "model.stan"), auto_write = FALSE)
compiling <- processor_seconds() - start
invisible(file.create(file.path(folder, "compiled")))

# hBayesDM starts its chains at the variational means, or at random if that fit fails.
free <- c("mu_pr", "sigma", request$scores)
init <- tryCatch({
  rough <- extract(suppressWarnings(vb(model, request$data, pars = free, seed = 1, refresh = 0)))
  function() lapply(rough[free], colMeans)
}, error = function(failure) "random")

start <- processor_seconds()
fit <- sampling(
  model, request$data, pars = "y_pred", include = FALSE, init = init, seed = 1,
  chains = request$chains, cores = request$cores, warmup = request$tune, iter = request$tune + request$draws,
  control = list(adapt_delta = 0.95, stepsize = 1, max_treedepth = 10)
)
drawing <- processor_seconds() - start

steps <- sapply(get_sampler_params(fit), function(chain) chain[, "n_leapfrog__"])
by_name <- function(names) extract(fit, names, permuted = FALSE)
jsonlite::write_json(list(
  version = stan_version(),
  compiling = compiling,
  sampling = drawing,
  warm_up_share = sum(steps[seq_len(request$tune), ]) / sum(steps),
  divergent = get_num_divergent(fit),
  population = by_name(c("mu_pr", "sigma")),
  scores = by_name(request$scores),
  log_density = by_name("lp__")
), file.path(folder, "answer.json"), digits = NA, auto_unbox = TRUE)
