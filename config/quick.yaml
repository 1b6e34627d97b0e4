# A trial run of every rule. It is merged into config.yaml: lists replace, mappings merge,
# and null drops a design.
name: quick
trial: true

fitting:
  basis_sizes: [6, 8]
  grid_size: 50
  resamples: 20

designs:
  main:
    n: [100]
    rho: [0.3]
    kappa: [0.3]
    replications: 8
  fair:
    family: [gaussian]
    replications: 4
  heavy-tails:
    family: [gaussian]
    replications: 4
  ablation:
    family: [poisson]
    replications: 4
  rates:
    family: [gaussian]
    n: [50, 200]
    replications: 4

calibration:
  main:
    family: [poisson]
    n: [100]
    rho: [0.3]
    kappa: [0.3]
    replications: 8
  small-trial: null
  overdispersed: null
  sigmoid: null
  u-shaped: null

hard:
  designs: [follower]
  extensions: []
  rivals: []
  methods: [profile-bel, stable-bel]
  replications: 4

hard_calibration:
  designs: [follower]
  extensions: []
  answers: [tanh-binary]
  rivals: [assumptions]
  methods: [stable-bel]
  replications: 4

representative:
  - {family: bernoulli, n: 100, rho: 0.3, kappa: 0.3}
  - {family: gaussian, n: 100, rho: 0.3, kappa: 0.3}

epil:
  folds: 2
  resamples: 20
