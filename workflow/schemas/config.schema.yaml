$schema: "https://json-schema.org/draft/2020-12/schema"
description: The config of the gmjmcmc workflow. gmjmcmc itself checks settings and options.
type: object
additionalProperties: false
properties:
  results: {type: string, pattern: "^[^{}]+$"}
  data: {type: string, pattern: "^[^{}]*$"}
  downloads: {type: string, pattern: "^[^{}]+$"}
  seed: {type: integer, minimum: 0}
  local_ranks: &count {type: integer, minimum: 1}
  job_minutes: {type: number, exclusiveMinimum: 0}
  replicates: *count
  sensitivity_replicates: *count
  validation_replicates: *count
  calibration_replicates: *count
  cross_replicates: *count
  shape_replicates: *count
  panel_replicates: *count
  population_replicates: *count
  sampler_calibration_replicates: *count
  stepwise_permutations: *count
  null_samples: *count
  share_replicates: *count
  quick_replicates: *count
  baseline_replicates: *count
  baseline_iterations:
    type: object
    additionalProperties: false
    properties: {mclr: *count, fblr: *count}
  gibbs_steps: {type: integer, minimum: 100}
  experiments: &texts {type: array, minItems: 1, items: {type: string}}
  traits: *texts
  second_seed_traits: *texts
  settings: {type: object}
  scenarios:
    type: object
    propertyNames: &name {type: string, pattern: "^[A-Za-z0-9][A-Za-z0-9_]*$"}
    additionalProperties:
      type: object
      additionalProperties: false
      required: [trees]
      properties:
        trees: {type: object, additionalProperties: {type: number}}
        family: {type: string}
        intercept: {type: number}
        rows: {type: integer, minimum: 10}
        markers: *count
        frequency: {type: number, exclusiveMinimum: 0, exclusiveMaximum: 1}
        noise: {enum: [random, none]}
        settings: {type: object}
  datasets:
    type: object
    propertyNames: *name
    additionalProperties:
      type: object
      additionalProperties: false
      required: [file, traits]
      properties:
        file: {anyOf: [{type: string}, *texts]}
        traits: *texts
        jobs: *count
        options: {type: object}
        genes: {type: string}
        replication:
          type: object
          additionalProperties: false
          required: [file]
          properties:
            file: {anyOf: [{type: string}, *texts]}
            traits: {type: object, additionalProperties: {type: string}}
            options: {type: object}
  sources:
    type: object
    propertyNames: {enum: [arabidopsis, drosophila]}
    additionalProperties:
      type: object
      additionalProperties: false
      properties:
        url: {type: string}
        sha256: {type: object, additionalProperties: {type: string, pattern: "^[0-9a-f]{64}$"}}
  drosophila_map:
    type: object
    additionalProperties: {type: object, additionalProperties: {type: number}}
