# The paper's design. docs/configuration.md describes every key.
name: full
trial: false
seed: 20261221
level: 0.95
shard_size: 200

# A design may override any of these under its own `generator` key.
generator:
  visits: 5
  beta: [1.0, -1.0, 0.5]
  alpha: [1.0, 1.0, 1.0]
  curve: sine
  latent_sd: 0.6
  error_sd: 1.0
  tail_df: null
  covariate_tail_df: null
  error_tail_df: null
  missed_visits: 0.0
  treatment: false
  intercept: 0.0

fitting:
  basis_sizes: [6, 8, 10, 12]
  criterion: bic
  grid_size: 200
  resamples: 200
  band_corr: ar1

# `intervals` are found end to end. `tests` need only the statistic at the true value. With both, the
# test gives the coverage and the interval its length.
designs:
  main:
    family: [gaussian, bernoulli, poisson]
    n: [100, 200]
    rho: [0.0, 0.3, 0.6]
    kappa: [0.0, 0.3]
    replications: 200
    methods: [profile-bel, naive-el, gee-wald, gee-poly, stable-bel]
    corr: [independence, exchangeable, ar1]
    intervals: [beta1, beta2, alpha2]
    bands: [profile-bel, stable-bel]
  # Further rivals. They see the data of the main design's cells, so differences are paired.
  fair:
    family: [gaussian, bernoulli, poisson]
    n: [100]
    rho: [0.3]
    kappa: [0.3]
    replications: 200
    methods: [profile-bel.cap, stable-bel.likelihood, gee-poly.bend]
    corr: [ar1]
    intervals: [beta1, beta2, alpha2]
  heavy-tails:
    family: [gaussian, bernoulli, poisson]
    n: [100]
    rho: [0.3]
    kappa: [0.3]
    replications: 200
    methods: [profile-bel, naive-el, gee-wald, gee-poly, stable-bel]
    corr: [ar1]
    intervals: [beta1, beta2, alpha2]
    generator: {tail_df: 5}
  ablation:
    family: [gaussian, bernoulli, poisson]
    n: [100]
    rho: [0.3]
    kappa: [0.3]
    replications: 400
    # A suffix names the ingredient that is left out.
    methods:
      - profile-bel
      - stable-bel
      - stable-bel.penalty
      - stable-bel.overdispersion
      - stable-bel.calibration
      - stable-bel.band
      - stable-bel.whitening
      - stable-bel.likelihood
    bands: [stable-bel, stable-bel.band]
    corr: [ar1]
    tests: [beta1, beta2, alpha2]
    intervals: [beta1, beta2, alpha2]
  rates:
    family: [gaussian, bernoulli, poisson]
    n: [50, 100, 200, 400, 800, 1600]
    rho: [0.3]
    kappa: [0.3]
    replications: 200
    methods: [profile-bel, stable-bel]
    corr: [ar1]

# The designs of the `calibration` target.
calibration:
  main:
    family: [gaussian, bernoulli, poisson]
    n: [100, 200]
    rho: [0.0, 0.3, 0.6]
    kappa: [0.0, 0.3]
    replications: 1000
    # The paper has profile-bel in these cells.
    methods: [stable-bel]
    corr: [ar1]
    tests: [beta1, beta2, alpha2]
  small-trial:
    family: [gaussian, bernoulli, poisson]
    n: [40]
    rho: [0.6]
    kappa: [0.3]
    replications: 1000
    methods: [profile-bel, stable-bel]
    corr: [ar1]
    tests: [beta1, beta2, alpha2]
    generator: {treatment: true, missed_visits: 0.25}
  overdispersed:
    family: [gaussian, bernoulli, poisson]
    n: [60]
    rho: [0.6]
    kappa: [0.3]
    replications: 1000
    methods: [profile-bel, stable-bel]
    corr: [ar1]
    tests: [beta1, beta2, alpha2]
    generator: {latent_sd: 1.2}
  sigmoid:
    family: [gaussian, bernoulli, poisson]
    n: [60]
    rho: [0.3]
    kappa: [0.3]
    replications: 1000
    methods: [profile-bel, stable-bel]
    corr: [ar1]
    tests: [beta1, beta2, alpha2]
    generator: {curve: sigmoid}
  u-shaped:
    family: [gaussian, bernoulli, poisson]
    n: [100]
    rho: [0.3]
    kappa: [0.3]
    replications: 1000
    methods: [profile-bel, stable-bel]
    corr: [ar1]
    tests: [beta1, beta2, alpha2]
    generator: {curve: quadratic}

# Designs built to break the method (src/study/hard/designs), with as many replications as `main` has.
hard:
  designs: &hard_designs
    [many-turns, log-normal, follower, collinear, few-treated, flat, forty, forty-binary, sixteen,
     unequal, rare-events, fixed-index, many-terms, costs, parabola, outliers, unequal-counts,
     guns, psid]
  # Several curves, weights, dropout and richer correlations. stable-bel alone fits these.
  extensions: &extensions
    [two-indices, group-curves, survey, survey-visits, herds, dropout, dropout-binary, unstructured,
     irregular, few-repeats, many-repeats]
  # The source's other open problems, and weak signals. Each sets the default beside a rival.
  rivals: [growing, drifting, selected, imputed, weak]
  methods: [profile-bel, profile-bel.cap, stable-bel, stable-bel.likelihood, gee-poly.bend]
  with_lengths: 20
  with_band: 80
  at_most:
    profile-bel: {with_band: 0}
    profile-bel.cap: &rival {replications: 100, with_band: 0}
    stable-bel.likelihood: *rival
    gee-poly.bend: *rival
    rivals: {replications: 100}
    many-turns: {replications: 100, with_band: 30}
    rare-events: {with_band: 30}
    psid: {replications: 100, with_band: 30}
    outliers: {replications: 20, with_lengths: 4, with_band: 4}

# The same for the `calibration` target.
hard_calibration:
  designs: *hard_designs
  extensions: *extensions
  # For effects, predictions and the tests of the curve.
  answers:
    [flat-gaussian, flat-binary, flat-counts, flat-small, flat-skewed, straight-gaussian,
     straight-binary, straight-counts, straight-small, straight-skewed, tanh-gaussian, tanh-binary,
     tanh-counts, tanh-small, tanh-skewed, forty-binary, costs, guns]
  # Each sets the default beside its rivals, in several cases.
  rivals: [many-columns, selection, mixtures, lags, incomplete, assumptions]
  methods: [profile-bel, stable-bel]
  with_lengths: 60
  with_band: 300
  with_gam: 20
  at_most:
    profile-bel: {replications: 200, with_band: 0}
    many-turns: {replications: 400, with_band: 100, with_gam: 10}
    rare-events: {with_band: 100}
    psid: {replications: 600, with_band: 100}
    outliers: {replications: 60, with_lengths: 10, with_band: 10, with_gam: 4}
    answers: {replications: 400}
    rivals: {replications: 400}
    many-columns: {replications: 200}
    selection: {replications: 200}
    mixtures: {replications: 150}
    lags: {replications: 200}
    incomplete: {replications: 200}
    two-indices: &fewer {replications: 600}
    group-curves: *fewer
    survey: *fewer
    survey-visits: *fewer
    herds: *fewer
    dropout: *fewer
    dropout-binary: *fewer
    unstructured: *fewer
    irregular: *fewer
    few-repeats: *fewer
    many-repeats: *fewer

# The cells whose fit of median integrated squared error is drawn.
representative:
  - {family: bernoulli, n: 200, rho: 0.0, kappa: 0.3}
  - {family: bernoulli, n: 200, rho: 0.3, kappa: 0.3}
  - {family: bernoulli, n: 200, rho: 0.6, kappa: 0.3}
  - {family: gaussian, n: 100, rho: 0.0, kappa: 0.3}
  - {family: gaussian, n: 200, rho: 0.0, kappa: 0.3}

# The epilepsy trial. K is capped at the number of distinct periods.
epil:
  formula: y ~ trt + base + age + si(period)
  standardise: [base, age]
  methods: [profile-bel, naive-el, gee-wald, gee-poly, stable-bel]
  corr: [independence, exchangeable, ar1]
  basis_sizes: [6, 8, 10, 12]
  folds: 5
  resamples: 200
  bands: [profile-bel, stable-bel]
  band_corr: ar1

# The published tables omit kappa, and their coverage table n and rho too: they are read here.
# A printed value is reproduced within this many standard errors of the difference.
comparison: {n: 100, rho: 0.3, kappa: 0.3, standard_errors: 3}

# A number has moved if it is further from the shipped one than absolute + relative * |shipped|.
# Raise the other two to let a share of them drift further, by that many standard errors.
verify: {absolute: 1.0e-6, relative: 1.0e-4, monte_carlo: 0, drifting_share: 0}

# Where you have published trace.html. The numbers in the arXiv bundle link to it.
trace_url: null

# For the title page. arXiv takes no paper without an author.
authors: []
code_url: null
