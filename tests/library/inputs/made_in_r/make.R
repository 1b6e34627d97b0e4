# Makes awkward.rda. Run it in this folder, with Rscript make.R
place <- "\x8aiauliai"
Encoding(place) <- "latin1"
visits <- data.frame(
  place = place,
  seen = as.POSIXct("2023-07-01 00:30", tz = "Asia/Tokyo") + 86400 * 0:3,
  smoker = c(TRUE, FALSE, NA, TRUE)
)
visits$pain <- structure(c(1, 8, 97, 3), na_values = 8, na_range = c(90, 99))
visits$weight <- structure(c(61, 70, 82, 58), label = "Body weight", units = "kg")
visits$flags <- as.raw(1:4)
checksum <- structure(as.raw(1:7), note = "not a table")
helper <- compiler::cmpfun(eval(bquote(function(x) c(x, .(as.raw(9)))), globalenv()))
save(checksum, helper, visits, file = "awkward.rda")
