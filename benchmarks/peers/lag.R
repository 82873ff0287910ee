# Prints the median time of spatialreg's sparse lag fit, and its λ; prints nothing if the package is missing.
if (!suppressMessages(requireNamespace("spatialreg", quietly = TRUE))) quit()

data <- read.csv("data.csv")
links <- read.table("links.txt")
rows <- seq_len(nrow(data))
neighbours <- lapply(unname(split(links$V2, factor(links$V1, rows))), function(j) if (length(j)) j else 0L)
w <- spdep::nb2listw(structure(neighbours, class = "nb", region.id = as.character(rows)), zero.policy = TRUE)

seconds <- numeric(5)
for (i in seq_along(seconds)) {
  seconds[i] <- system.time(
    fit <- spatialreg::lagsarlm(formula(data), data, w, method = "Matrix", zero.policy = TRUE)
  )[["elapsed"]]
}
cat(median(seconds), format(fit$rho, digits = 10))
