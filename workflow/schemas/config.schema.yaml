# The shape of the configuration; docs/configuration.md says what each key means.
# Checks that involve several keys, or the code, are in src/study/build/configuration.py.
$schema: https://json-schema.org/draft/2020-12/schema
type: object
additionalProperties: false
required: [name, trial, seed, level, shard_size, generator, fitting, verify]
properties:
  name: {$ref: "#/$defs/name"}
  trial: {type: boolean}
  seed: {type: integer, minimum: 0}
  level: {type: number, exclusiveMinimum: 0, exclusiveMaximum: 1}
  shard_size: {type: integer, minimum: 1}
  download: {type: boolean}
  trace_url: {type: [string, "null"], pattern: "^https?://[A-Za-z0-9._~:/?&=%+@,;!-]+$"}
  authors: {type: array, items: {type: string, minLength: 1}}
  code_url: {type: [string, "null"], pattern: "^https?://[!-~]+$"}
  generator:
    $ref: "#/$defs/generator"
    required: [visits, beta, alpha, curve, latent_sd, error_sd, tail_df, missed_visits, treatment]
  fitting:
    type: object
    additionalProperties: false
    required: [basis_sizes, criterion, grid_size, resamples, band_corr]
    properties:
      basis_sizes: {$ref: "#/$defs/basis_sizes"}
      criterion: {enum: [bic, aic, cv]}
      grid_size: {type: integer, minimum: 2}
      resamples: {$ref: "#/$defs/resamples"}
      band_corr: {$ref: "#/$defs/corr"}
  designs: {$ref: "#/$defs/designs"}
  calibration: {$ref: "#/$defs/designs"}
  hard: {$ref: "#/$defs/hard", properties: {with_gam: {const: 0}}}
  hard_calibration: {$ref: "#/$defs/hard"}
  representative:
    type: [array, "null"]
    uniqueItems: true
    items:
      type: object
      additionalProperties: false
      required: [family, n, rho, kappa]
      properties:
        family: {$ref: "#/$defs/family"}
        n: {$ref: "#/$defs/n"}
        rho: {$ref: "#/$defs/correlation"}
        kappa: {$ref: "#/$defs/correlation"}
  epil:
    type: [object, "null"]
    additionalProperties: false
    required: [formula, standardise, methods, corr, basis_sizes, folds, resamples, bands, band_corr]
    properties:
      formula: {type: string, minLength: 1}
      standardise: {type: array, uniqueItems: true, items: {type: string}}
      methods: {$ref: "#/$defs/methods"}
      corr: {$ref: "#/$defs/set", items: {$ref: "#/$defs/corr"}}
      basis_sizes: {$ref: "#/$defs/basis_sizes"}
      folds: {type: integer, minimum: 2, maximum: 59}
      resamples: {$ref: "#/$defs/resamples"}
      bands: {$ref: "#/$defs/methods"}
      band_corr: {$ref: "#/$defs/corr"}
  comparison:
    type: [object, "null"]
    additionalProperties: false
    required: [n, rho, kappa, standard_errors]
    properties:
      n: {$ref: "#/$defs/n"}
      rho: {$ref: "#/$defs/correlation"}
      kappa: {$ref: "#/$defs/correlation"}
      standard_errors: {type: number, exclusiveMinimum: 0}
  verify:
    type: object
    additionalProperties: false
    required: [absolute, relative, monte_carlo, drifting_share]
    properties:
      absolute: {type: number, minimum: 0}
      relative: {type: number, minimum: 0}
      monte_carlo: {type: number, minimum: 0}
      drifting_share: {type: number, minimum: 0, maximum: 1}

$defs:
  name: {type: string, pattern: "^[A-Za-z0-9][A-Za-z0-9_-]*$"}
  set: {type: array, minItems: 1, uniqueItems: true}
  family: {enum: [gaussian, bernoulli, poisson]}
  corr: {enum: [independence, exchangeable, ar1]}
  n: {type: integer, minimum: 10}
  correlation: {type: number, exclusiveMinimum: -1, exclusiveMaximum: 1}
  resamples: {type: integer, minimum: 20}
  basis_sizes: {$ref: "#/$defs/set", items: {type: integer, minimum: 4}}
  # Any module of blockel.methods, with hyphens for underscores; a suffix leaves an ingredient out.
  method: {type: string, pattern: "^[a-z][a-z0-9-]*(\\.[a-z][a-z0-9_-]*)?$"}
  methods: {$ref: "#/$defs/set", items: {$ref: "#/$defs/method"}}
  coefficients: {type: array, uniqueItems: true, items: {type: string}}
  generator:
    type: object
    additionalProperties: false
    properties:
      visits: {type: integer, minimum: 2}
      beta: {type: array, minItems: 1, items: {type: number}}
      alpha: {type: array, minItems: 2, items: {type: number}}
      curve: {enum: [sine, quadratic, sigmoid, linear]}
      latent_sd: {type: number, minimum: 0}
      error_sd: {type: number, exclusiveMinimum: 0}
      tail_df: {$ref: "#/$defs/tail"}
      covariate_tail_df: {$ref: "#/$defs/tail"}
      error_tail_df: {$ref: "#/$defs/tail"}
      missed_visits: {type: number, minimum: 0, exclusiveMaximum: 1}
      treatment: {type: boolean}
      intercept: {type: number}
  # Its properties are filled in from the generator's, each as a list.
  vary: {type: [object, "null"], additionalProperties: false}
  tail: {type: [number, "null"], exclusiveMinimum: 2}
  count: {type: integer, minimum: 0}
  # Modules of study.hard.designs, with hyphens for underscores.
  hard_designs: {type: array, uniqueItems: true, items: {type: string}}
  hard:
    type: [object, "null"]
    additionalProperties: false
    required: [designs, methods, with_lengths, with_band]
    properties:
      designs: {$ref: "#/$defs/hard_designs"}
      extensions: {$ref: "#/$defs/hard_designs"}
      answers: {$ref: "#/$defs/hard_designs"}
      rivals: {$ref: "#/$defs/hard_designs"}
      methods: {$ref: "#/$defs/methods", contains: {const: stable-bel}}
      replications: {type: integer, minimum: 2}
      with_lengths: {$ref: "#/$defs/count"}
      with_band: {$ref: "#/$defs/count"}
      with_gam: {$ref: "#/$defs/count"}
      at_most:
        type: object
        propertyNames: {type: string}
        additionalProperties:
          type: object
          additionalProperties: false
          properties:
            replications: {type: integer, minimum: 2}
            with_lengths: {$ref: "#/$defs/count"}
            with_band: {$ref: "#/$defs/count"}
            with_gam: {$ref: "#/$defs/count"}
  designs:
    type: object
    propertyNames: {$ref: "#/$defs/name"}
    additionalProperties:
      type: object
      additionalProperties: false
      required: [family, n, rho, kappa, replications, methods, corr]
      properties:
        family: {$ref: "#/$defs/set", items: {$ref: "#/$defs/family"}}
        n: {$ref: "#/$defs/set", items: {$ref: "#/$defs/n"}}
        rho: {$ref: "#/$defs/set", items: {$ref: "#/$defs/correlation"}}
        kappa: {$ref: "#/$defs/set", items: {$ref: "#/$defs/correlation"}}
        replications: {type: integer, minimum: 2}
        methods: {$ref: "#/$defs/methods"}
        corr: {$ref: "#/$defs/set", items: {$ref: "#/$defs/corr"}}
        intervals: {$ref: "#/$defs/coefficients"}
        tests: {$ref: "#/$defs/coefficients"}
        bands: {type: array, uniqueItems: true, items: {$ref: "#/$defs/method"}}
        generator: {$ref: "#/$defs/generator"}
        vary: {$ref: "#/$defs/vary"}
