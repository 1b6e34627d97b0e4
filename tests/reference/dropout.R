# The dropout rows of extensions.csv. From the top of the checkout: Rscript tests/reference/dropout.R
library(geepack)

blues <- read.csv("src/blockel/data/blues.csv", stringsAsFactors = TRUE)
blues$stays <- ave(blues$bdi, blues$id, FUN = function(y) c(!is.na(y[-1]), NA))
blues <- blues[!is.na(blues$bdi), ]
at_risk <- !is.na(blues$stays)

staying <- glm(stays ~ factor(month) + treatment + bdi, binomial, blues[at_risk, ], epsilon = 1e-14)
chance <- replace(rep(1, nrow(blues)), at_risk, fitted(staying))
blues$weight <- 1 / ave(chance, blues$id, FUN = function(p) cumprod(c(1, head(p, -1))))
# With four visits, four B-splines span what a factor does.
fit <- geeglm(bdi ~ treatment + baseline + factor(month), id = id, data = blues, weights = weight)

# Estimating the weights removes from each subject's score its regression on the score for staying.
x <- model.matrix(fit)
scores <- rowsum(x * blues$weight * c(blues$bdi - fitted(fit)), blues$id)
staying_scores <- rowsum(model.matrix(staying) * resid(staying, "response"), blues$id[at_risk])
influence <- resid(lm(scores ~ staying_scores - 1)) %*% solve(crossprod(x * blues$weight, x))
print(cbind(estimate = coef(fit), std_error = sqrt(colSums(influence^2)))[2:3, ], digits = 8)
