# Runs irace 3.5 or 4.x with a Python function as its target.
#
# `evaluate(iteration, candidates, instances, seeds, cells)` returns a cost for each run, or none
# if Python has failed. `cells` holds each run's parameter values as text, one run after another.
# The result is list(error, elites), with the elites' ids after each iteration.
function(parameter_table, forbidden, digits, first_file, forbidden_file, instance_count, budget,
         seed, log_file, text_file, evaluate) {
  is_version_4 <- utils::packageVersion("irace") >= "3.9"

  field <- function(experiment, name) {
    as.integer(experiment[[paste("id", name, sep = if (is_version_4) "_" else ".")]])
  }

  run_batch <- function(experiments, ...) {
    as_text <- function(value) if (is.na(value)) "" else format(value, digits = 15)
    cells <- lapply(experiments, function(one) {
      vapply(parameters$names, function(name) as_text(one$configuration[[name]]), "")
    })
    costs <- evaluate(
      # irace does not tell its target the iteration, but keeps it in a calling frame.
      as.integer(dynGet("indexIteration", 1L)),
      vapply(experiments, field, 0L, "configuration"),
      vapply(experiments, function(one) as.integer(one$instance), 0L),
      vapply(experiments, function(one) as.integer(one$seed), 0L),
      unlist(cells, use.names = FALSE)
    )
    if (length(costs) != length(experiments)) stop("the target failed")
    lapply(costs, function(cost) list(cost = cost, time = NA))  # without `time`, 3.5 never ends
  }

  scenario <- list(
    targetRunner = function(experiment, scenario) stop("runs are made in batches"),
    targetRunnerParallel = run_batch,
    instances = seq_len(instance_count) - 1L,
    maxExperiments = budget,
    seed = seed,
    logFile = log_file,
    execDir = dirname(log_file),
    configurationsFile = first_file
  )

  race <- function() {
    if (is_version_4) {
      sections <- c(parameter_table, if (length(forbidden)) c("[forbidden]", forbidden),
                    "[global]", paste("digits =", digits))
      parameters <<- irace::readParameters(text = paste(sections, collapse = "\n"))
      irace::irace(c(scenario, list(parameters = parameters)))
    } else {
      parameters <<- irace::readParameters(text = parameter_table, digits = digits)
      writeLines(forbidden, forbidden_file)
      rules <- if (length(forbidden)) forbidden_file else ""
      irace::irace(c(scenario, list(digits = digits, forbiddenFile = rules)), parameters)
    }
    log <- new.env()
    load(log_file, log)
    list(error = "", elites = lapply(log$iraceResults$allElites, as.integer))
  }

  parameters <- NULL
  folder <- getwd()
  output <- file(text_file, "w")
  sink(output)
  on.exit({
    sink()
    close(output)
    setwd(folder)
  })
  options(error = NULL)
  tryCatch(
    withCallingHandlers(race(), warning = function(note) {
      cat("Warning:", conditionMessage(note), "\n")
      invokeRestart("muffleWarning")
    }),
    error = function(error) list(error = conditionMessage(error), elites = list())
  )
}
