# Made by `python -m uhecrfit.pipeline.config`, for editors and the workflow catalog.
$defs:
  BetaPrior:
    additionalProperties: false
    description: The prior on a fraction. With a = b = 1 it is uniform.
    properties:
      a:
        maximum: 1000
        minimum: 0.5
        title: A
        type: number
      b:
        maximum: 1000
        minimum: 0.5
        title: B
        type: number
      distribution:
        const: beta
        title: Distribution
        type: string
    required:
    - distribution
    - a
    - b
    title: BetaPrior
    type: object
  CatalogueEntry:
    additionalProperties: false
    properties:
      columns:
        additionalProperties:
          anyOf:
          - type: string
          - type: integer
        propertyNames:
          enum:
          - ra
          - dec
          - glon
          - glat
          - name
          - distance
          - redshift
          - cz
          - modulus
          - flux
          - magnitude
        title: Columns
        type: object
      decimal:
        anyOf:
        - enum:
          - .
          - ','
          type: string
        - type: 'null'
        default: null
        title: Decimal
      encoding:
        anyOf:
        - type: string
        - type: 'null'
        default: null
        title: Encoding
      file:
        pattern: ^[^{}]+$
        title: File
        type: string
      max_distance_mpc:
        anyOf:
        - exclusiveMinimum: 0
          type: number
        - type: 'null'
        default: null
        title: Max Distance Mpc
      min_distance_mpc:
        anyOf:
        - minimum: 0
          type: number
        - type: 'null'
        default: null
        title: Min Distance Mpc
      min_flux:
        anyOf:
        - exclusiveMinimum: 0
          type: number
        - type: 'null'
        default: null
        title: Min Flux
      skip_no_distance:
        default: false
        title: Skip No Distance
        type: boolean
      table:
        anyOf:
        - type: string
        - type: integer
        - type: 'null'
        default: null
        title: Table
      units:
        additionalProperties:
          type: string
        propertyNames:
          enum:
          - ra
          - dec
          - glon
          - glat
          - name
          - distance
          - redshift
          - cz
          - modulus
          - flux
          - magnitude
        title: Units
        type: object
    required:
    - file
    title: CatalogueEntry
    type: object
  CrpropaSettings:
    additionalProperties: false
    description: 'Where the CRPropa hits come from: the authors'' run, unless `run`
      or `file` is set.'
    properties:
      field_ng:
        anyOf:
        - exclusiveMinimum: 0
          maximum: 1000
          type: number
        - type: 'null'
        default: null
        description: 'The rms field: needed with `file`, and the paper''s unless given
          with `run`.'
        title: Field Ng
      file:
        anyOf:
        - minLength: 1
          type: string
        - type: 'null'
        default: null
        description: Your own CRPropa output, as text or HDF5.
        title: File
      grid_points:
        default: 500
        description: Points along each side of the magnetic field's grid, 100 kpc
          apart.
        maximum: 1024
        minimum: 64
        multipleOf: 2
        title: Grid Points
        type: integer
      protons_per_shard:
        default: 50000
        description: Protons emitted in a job.
        minimum: 1
        title: Protons Per Shard
        type: integer
      run:
        default: false
        description: Run the paper's set-up with CRPropa.
        title: Run
        type: boolean
      shards:
        default: 20
        description: Jobs that share the run.
        maximum: 10000
        minimum: 1
        title: Shards
        type: integer
    title: CrpropaSettings
    type: object
  DirichletPrior:
    additionalProperties: false
    description: The prior on the elements' shares. An element without a concentration
      has 1.
    properties:
      concentration:
        additionalProperties:
          ge: 0.5
          le: 200
          type: number
        default: {}
        propertyNames:
          enum:
          - H
          - He
          - N
          - Si
          - Fe
        title: Concentration
        type: object
      distribution:
        const: dirichlet
        title: Distribution
        type: string
    required:
    - distribution
    title: DirichletPrior
    type: object
  EventsEntry:
    additionalProperties: false
    properties:
      columns:
        additionalProperties:
          anyOf:
          - type: string
          - type: integer
        propertyNames:
          enum:
          - ra
          - dec
          - glon
          - glat
          - energy
          - energy_error
          - angular_error
          - ln_a
          - ln_a_error
        title: Columns
        type: object
      decimal:
        anyOf:
        - enum:
          - .
          - ','
          type: string
        - type: 'null'
        default: null
        title: Decimal
      encoding:
        anyOf:
        - type: string
        - type: 'null'
        default: null
        title: Encoding
      file:
        pattern: ^[^{}]+$
        title: File
        type: string
      observatory:
        pattern: ^[^{}]+$
        title: Observatory
        type: string
      per_event_errors:
        default: true
        title: Per Event Errors
        type: boolean
      table:
        anyOf:
        - type: string
        - type: integer
        - type: 'null'
        default: null
        title: Table
      units:
        additionalProperties:
          type: string
        propertyNames:
          enum:
          - ra
          - dec
          - glon
          - glat
          - energy
          - energy_error
          - angular_error
          - ln_a
          - ln_a_error
        title: Units
        type: object
    required:
    - file
    - observatory
    title: EventsEntry
    type: object
  ExtendedSearch:
    additionalProperties: false
    properties:
      angles_deg:
        default:
        - 2.0
        - 60.0
        maxItems: 2
        minItems: 2
        prefixItems:
        - ge: 1
          le: 90
          type: number
        - ge: 1
          le: 90
          type: number
        title: Angles Deg
        type: array
      attenuation:
        default: none
        enum:
        - none
        - nuclei
        title: Attenuation
        type: string
      preset:
        anyOf:
        - const: auger2022
          type: string
        - type: 'null'
        default: null
        title: Preset
      skies:
        default: 10000
        maximum: 100000000
        minimum: 0
        title: Skies
        type: integer
      skies_per_shard:
        default: 25000
        minimum: 1
        title: Skies Per Shard
        type: integer
      thresholds_eev:
        anyOf:
        - type: string
        - type: number
        - items:
            type: number
          type: array
        - type: 'null'
        default: null
        title: Thresholds Eev
    title: ExtendedSearch
    type: object
  ExtendedSettings:
    additionalProperties: false
    properties:
      catalogues:
        items:
          pattern: ^[A-Za-z0-9][A-Za-z0-9_+-]{0,59}$
          type: string
        minItems: 1
        title: Catalogues
        type: array
      flux_weighted:
        items:
          pattern: ^[A-Za-z0-9][A-Za-z0-9_+-]{0,59}$
          type: string
        title: Flux Weighted
        type: array
      scan_eev:
        items:
          gt: 0
          le: 1000
          type: number
        minItems: 2
        title: Scan Eev
        type: array
      search:
        $ref: '#/$defs/ExtendedSearch'
      threshold_eev:
        gt: 0
        le: 1000
        title: Threshold Eev
        type: number
    required:
    - catalogues
    - flux_weighted
    - threshold_eev
    - scan_eev
    - search
    title: ExtendedSettings
    type: object
  FitWithNucleiModel:
    additionalProperties: false
    properties:
      catalogue:
        pattern: ^[A-Za-z0-9][A-Za-z0-9_+-]{0,59}$
        title: Catalogue
        type: string
      change_priors:
        $ref: '#/$defs/NucleiPriors'
        default:
          B: null
          alpha: null
          blur: null
          f: null
          log10_cutoff: null
          shares: null
          total_flux: null
      deflection:
        default: blur
        enum:
        - blur
        - B
        title: Deflection
        type: string
      energy_scale:
        anyOf:
        - additionalProperties:
            anyOf:
            - type: number
            - type: 'null'
          type: object
        - items:
            type: string
          type: array
        - type: string
        default: []
        title: Energy Scale
      events:
        items:
          pattern: ^[A-Za-z0-9][A-Za-z0-9_+-]{0,59}$
          type: string
        minItems: 1
        title: Events
        type: array
      evolution:
        default: 0.0
        maximum: 10
        minimum: -10
        title: Evolution
        type: number
      exposure:
        anyOf:
        - additionalProperties:
            anyOf:
            - type: number
            - type: 'null'
          type: object
        - items:
            type: string
          type: array
        - type: string
        default: []
        title: Exposure
      fixed:
        $ref: '#/$defs/NucleiFixed'
        default:
          B: null
          alpha: null
          blur: null
          f: null
          log10_cutoff: null
          shares: {}
      galactic_field:
        anyOf:
        - pattern: ^[^{}]+$
          type: string
        - type: 'null'
        default: null
        title: Galactic Field
      likelihood:
        const: exact
        default: exact
        title: Likelihood
        type: string
      masses:
        anyOf:
        - pattern: ^[^{}]+$
          type: string
        - type: 'null'
        default: null
        title: Masses
      masses_options:
        $ref: '#/$defs/MassesOptions'
        default:
          columns: {}
          decimal: null
          encoding: null
          table: null
          units: {}
      model:
        const: nuclei
        title: Model
        type: string
      priors:
        const: weak
        default: weak
        title: Priors
        type: string
      spectrum:
        anyOf:
        - pattern: ^[^{}]+$
          type: string
        - type: 'null'
        default: null
        title: Spectrum
      spectrum_options:
        $ref: '#/$defs/SpectrumOptions'
        default:
          columns: {}
          decimal: null
          encoding: null
          table: null
          units: {}
      threshold_eev:
        default:
        - null
        items:
          anyOf:
          - gt: 0
            le: 1000
            type: number
          - type: 'null'
        title: Threshold Eev
        type: array
      weights:
        default: equal
        enum:
        - equal
        - flux
        title: Weights
        type: string
    required:
    - model
    - events
    - catalogue
    title: FitWithNucleiModel
    type: object
  FitWithProtonModel:
    additionalProperties: false
    properties:
      background_distance_mpc:
        anyOf:
        - maxItems: 2
          minItems: 2
          prefixItems:
          - type: number
          - type: number
          type: array
        - type: 'null'
        default: null
        title: Background Distance Mpc
      background_index:
        default: false
        title: Background Index
        type: boolean
      catalogue:
        pattern: ^[A-Za-z0-9][A-Za-z0-9_+-]{0,59}$
        title: Catalogue
        type: string
      change_priors:
        $ref: '#/$defs/Priors'
        default:
          B: null
          F0: null
          alpha: null
          background_alpha: null
          f: null
          kappa: null
          total_L: null
          total_flux: null
      energy_scale:
        anyOf:
        - additionalProperties:
            anyOf:
            - type: number
            - type: 'null'
          type: object
        - items:
            type: string
          type: array
        - type: string
        default: []
        title: Energy Scale
      events:
        items:
          pattern: ^[A-Za-z0-9][A-Za-z0-9_+-]{0,59}$
          type: string
        minItems: 1
        title: Events
        type: array
      exposure:
        anyOf:
        - additionalProperties:
            anyOf:
            - type: number
            - type: 'null'
          type: object
        - items:
            type: string
          type: array
        - type: string
        default: []
        title: Exposure
      fixed:
        additionalProperties:
          type: number
        default: {}
        propertyNames:
          enum:
          - alpha
          - background_alpha
          - B
          - kappa
        title: Fixed
        type: object
      likelihood:
        default: exact
        enum:
        - exact
        - published
        - printed
        title: Likelihood
        type: string
      method:
        default: tabulated
        enum:
        - tabulated
        - latent
        title: Method
        type: string
      model:
        default: joint
        enum:
        - joint
        - directions
        title: Model
        type: string
      priors:
        default: weak
        enum:
        - weak
        - published
        - printed
        title: Priors
        type: string
      threshold_eev:
        default:
        - null
        items:
          anyOf:
          - gt: 0
            le: 1000
            type: number
          - type: 'null'
        title: Threshold Eev
        type: array
      weights:
        default: equal
        enum:
        - equal
        - flux
        title: Weights
        type: string
    required:
    - events
    - catalogue
    title: FitWithProtonModel
    type: object
  MassesOptions:
    additionalProperties: false
    description: The unit of an error may be `percent`, `fraction`, `sizes` or `ends`.
    properties:
      columns:
        additionalProperties:
          anyOf:
          - type: string
          - type: integer
        propertyNames:
          enum:
          - energy
          - low
          - high
          - mean_ln_a
          - mean_ln_a_error
          - mean_ln_a_error_low
          - mean_ln_a_error_up
          - mean_ln_a_systematic
          - mean_ln_a_systematic_low
          - mean_ln_a_systematic_up
          - var_ln_a
          - var_ln_a_error
          - var_ln_a_error_low
          - var_ln_a_error_up
          - var_ln_a_systematic
          - var_ln_a_systematic_low
          - var_ln_a_systematic_up
        title: Columns
        type: object
      decimal:
        anyOf:
        - enum:
          - .
          - ','
          type: string
        - type: 'null'
        default: null
        title: Decimal
      encoding:
        anyOf:
        - type: string
        - type: 'null'
        default: null
        title: Encoding
      table:
        anyOf:
        - type: string
        - type: integer
        - type: 'null'
        default: null
        title: Table
      units:
        additionalProperties:
          type: string
        propertyNames:
          enum:
          - energy
          - low
          - high
          - mean_ln_a
          - mean_ln_a_error
          - mean_ln_a_error_low
          - mean_ln_a_error_up
          - mean_ln_a_systematic
          - mean_ln_a_systematic_low
          - mean_ln_a_systematic_up
          - var_ln_a
          - var_ln_a_error
          - var_ln_a_error_low
          - var_ln_a_error_up
          - var_ln_a_systematic
          - var_ln_a_systematic_low
          - var_ln_a_systematic_up
        title: Units
        type: object
    title: MassesOptions
    type: object
  NucleiFixed:
    additionalProperties: false
    description: Fixed values. The elements that `shares` leaves out divide what is
      left of 1.
    properties:
      B:
        anyOf:
        - type: number
        - type: 'null'
        default: null
        title: B
      alpha:
        anyOf:
        - type: number
        - type: 'null'
        default: null
        title: Alpha
      blur:
        anyOf:
        - type: number
        - type: 'null'
        default: null
        title: Blur
      f:
        anyOf:
        - ge: 0
          le: 1
          type: number
        - type: 'null'
        default: null
        title: F
      log10_cutoff:
        anyOf:
        - type: number
        - type: 'null'
        default: null
        title: Log10 Cutoff
      shares:
        additionalProperties:
          ge: 0
          le: 1
          type: number
        default: {}
        propertyNames:
          enum:
          - H
          - He
          - N
          - Si
          - Fe
        title: Shares
        type: object
    title: NucleiFixed
    type: object
  NucleiPriors:
    additionalProperties: false
    description: Changes to the priors. `total_flux` is dN/dE at 40 EeV, in km⁻² yr⁻¹
      EeV⁻¹.
    properties:
      B:
        anyOf:
        - $ref: '#/$defs/Prior'
        - type: 'null'
        default: null
      alpha:
        anyOf:
        - $ref: '#/$defs/Prior'
        - type: 'null'
        default: null
      blur:
        anyOf:
        - $ref: '#/$defs/Prior'
        - type: 'null'
        default: null
      f:
        anyOf:
        - $ref: '#/$defs/BetaPrior'
        - type: 'null'
        default: null
      log10_cutoff:
        anyOf:
        - $ref: '#/$defs/Prior'
        - type: 'null'
        default: null
      shares:
        anyOf:
        - $ref: '#/$defs/DirichletPrior'
        - type: 'null'
        default: null
      total_flux:
        anyOf:
        - $ref: '#/$defs/Prior'
        - type: 'null'
        default: null
    title: NucleiPriors
    type: object
  NucleiSettings:
    additionalProperties: false
    description: 'Each catalogue''s evidence is found under `compared_fields`: a field,
      `uf23` or `all`.


      The first catalogue is also fitted in variants, and in full under each of `fitted_fields`.'
    properties:
      catalogues:
        items:
          pattern: ^[A-Za-z0-9][A-Za-z0-9_+-]{0,59}$
          type: string
        minItems: 1
        title: Catalogues
        type: array
      compared_fields:
        pattern: ^[A-Za-z0-9][A-Za-z0-9_+-]{0,59}$
        title: Compared Fields
        type: string
      fitted_fields:
        items:
          pattern: ^[A-Za-z0-9][A-Za-z0-9_+-]{0,59}$
          type: string
        title: Fitted Fields
        type: array
      flux_weighted:
        items:
          pattern: ^[A-Za-z0-9][A-Za-z0-9_+-]{0,59}$
          type: string
        title: Flux Weighted
        type: array
      threshold_eev:
        gt: 0
        le: 1000
        title: Threshold Eev
        type: number
    required:
    - catalogues
    - flux_weighted
    - threshold_eev
    - compared_fields
    - fitted_fields
    title: NucleiSettings
    type: object
  PaperSettings:
    additionalProperties: false
    properties:
      background_distance_mpc:
        maxItems: 2
        minItems: 2
        prefixItems:
        - gt: 0
          le: 1000.0
          type: number
        - gt: 0
          le: 1000.0
          type: number
        title: Background Distance Mpc
        type: array
      catalogues:
        items:
          pattern: ^[A-Za-z0-9][A-Za-z0-9_+-]{0,59}$
          type: string
        minItems: 1
        title: Catalogues
        type: array
      fixed_B:
        maximum: 1000
        minimum: 0.1
        title: Fixed B
        type: number
      fixed_alpha:
        exclusiveMinimum: 1
        maximum: 10
        title: Fixed Alpha
        type: number
      sensitivity_catalogue:
        pattern: ^[A-Za-z0-9][A-Za-z0-9_+-]{0,59}$
        title: Sensitivity Catalogue
        type: string
    required:
    - catalogues
    - sensitivity_catalogue
    - fixed_alpha
    - fixed_B
    - background_distance_mpc
    title: PaperSettings
    type: object
  Prior:
    additionalProperties: false
    description: A distribution between bounds. `sigma` is the sd of the natural logarithm.
    properties:
      distribution:
        enum:
        - normal
        - lognormal
        - uniform
        - loguniform
        title: Distribution
        type: string
      max:
        anyOf:
        - type: number
        - type: 'null'
        default: null
        title: Max
      mean:
        anyOf:
        - type: number
        - type: 'null'
        default: null
        title: Mean
      median:
        anyOf:
        - exclusiveMinimum: 0
          type: number
        - type: 'null'
        default: null
        title: Median
      min:
        anyOf:
        - type: number
        - type: 'null'
        default: null
        title: Min
      sd:
        anyOf:
        - exclusiveMinimum: 0
          type: number
        - type: 'null'
        default: null
        title: Sd
      sigma:
        anyOf:
        - exclusiveMinimum: 0
          type: number
        - type: 'null'
        default: null
        title: Sigma
    required:
    - distribution
    title: Prior
    type: object
  Priors:
    additionalProperties: false
    description: 'A set of priors, or the changes to one.


      The fluxes take either `f` and `total_flux` (km⁻² yr⁻¹), or `total_L` (K × L,
      in yr⁻¹, so that

      one prior suits every catalogue) and `F0` (km⁻² yr⁻¹).'
    properties:
      B:
        anyOf:
        - $ref: '#/$defs/Prior'
        - type: 'null'
        default: null
      F0:
        anyOf:
        - $ref: '#/$defs/Prior'
        - type: 'null'
        default: null
      alpha:
        anyOf:
        - $ref: '#/$defs/Prior'
        - type: 'null'
        default: null
      background_alpha:
        anyOf:
        - $ref: '#/$defs/Prior'
        - type: 'null'
        default: null
      f:
        anyOf:
        - $ref: '#/$defs/BetaPrior'
        - type: 'null'
        default: null
      kappa:
        anyOf:
        - $ref: '#/$defs/Prior'
        - type: 'null'
        default: null
      total_L:
        anyOf:
        - $ref: '#/$defs/Prior'
        - type: 'null'
        default: null
      total_flux:
        anyOf:
        - $ref: '#/$defs/Prior'
        - type: 'null'
        default: null
    title: Priors
    type: object
  SamplerSettings:
    additionalProperties: false
    description: Without `warmup` or `draws`, each model takes its own number.
    properties:
      attempts:
        default: 3
        maximum: 5
        minimum: 1
        title: Attempts
        type: integer
      backend:
        default: auto
        enum:
        - auto
        - cmdstan
        - stanli
        title: Backend
        type: string
      chains:
        default: 4
        maximum: 64
        minimum: 2
        title: Chains
        type: integer
      draws:
        anyOf:
        - maximum: 100000
          minimum: 10
          type: integer
        - type: 'null'
        default: null
        title: Draws
      warmup:
        anyOf:
        - maximum: 100000
          minimum: 100
          type: integer
        - type: 'null'
        default: null
        title: Warmup
    title: SamplerSettings
    type: object
  SearchEntry:
    additionalProperties: false
    properties:
      angles_deg:
        default:
        - 2.0
        - 60.0
        maxItems: 2
        minItems: 2
        prefixItems:
        - ge: 1
          le: 90
          type: number
        - ge: 1
          le: 90
          type: number
        title: Angles Deg
        type: array
      attenuation:
        default: none
        enum:
        - none
        - nuclei
        title: Attenuation
        type: string
      catalogue:
        pattern: ^[A-Za-z0-9][A-Za-z0-9_+-]{0,59}$
        title: Catalogue
        type: string
      energy_ratios:
        additionalProperties:
          ge: 0.5
          le: 2
          type: number
        default: {}
        title: Energy Ratios
        type: object
      events:
        items:
          pattern: ^[A-Za-z0-9][A-Za-z0-9_+-]{0,59}$
          type: string
        minItems: 1
        title: Events
        type: array
      preset:
        anyOf:
        - const: auger2022
          type: string
        - type: 'null'
        default: null
        title: Preset
      skies:
        default: 10000
        maximum: 100000000
        minimum: 0
        title: Skies
        type: integer
      skies_per_shard:
        default: 25000
        minimum: 1
        title: Skies Per Shard
        type: integer
      thresholds_eev:
        anyOf:
        - type: string
        - type: number
        - items:
            type: number
          type: array
        - type: 'null'
        default: null
        title: Thresholds Eev
      weights:
        default: equal
        enum:
        - equal
        - flux
        title: Weights
        type: string
    required:
    - events
    - catalogue
    title: SearchEntry
    type: object
  SimulationEntry:
    additionalProperties: false
    properties:
      B:
        maximum: 1000
        minimum: 0.1
        title: B
        type: number
      alpha:
        exclusiveMinimum: 1
        maximum: 10
        title: Alpha
        type: number
      background_alpha:
        anyOf:
        - exclusiveMinimum: 1
          maximum: 10
          type: number
        - type: 'null'
        default: null
        title: Background Alpha
      catalogue:
        pattern: ^[A-Za-z0-9][A-Za-z0-9_+-]{0,59}$
        title: Catalogue
        type: string
      energy_scale:
        default: 1.0
        maximum: 2
        minimum: 0.5
        title: Energy Scale
        type: number
      events:
        anyOf:
        - maximum: 100000
          minimum: 1
          type: integer
        - type: 'null'
        default: null
        title: Events
      exposure:
        default: 1.0
        maximum: 10
        minimum: 0.1
        title: Exposure
        type: number
      f:
        maximum: 1
        minimum: 0
        title: F
        type: number
      observatory:
        pattern: ^[^{}]+$
        title: Observatory
        type: string
      total_flux:
        anyOf:
        - exclusiveMinimum: 0
          maximum: 20
          type: number
        - type: 'null'
        default: null
        title: Total Flux
      weights:
        default: equal
        enum:
        - equal
        - flux
        title: Weights
        type: string
    required:
    - f
    - alpha
    - B
    - catalogue
    - observatory
    title: SimulationEntry
    type: object
  SpectrumOptions:
    additionalProperties: false
    description: The unit of an error may also be `percent`, `fraction`, `sizes` or
      `ends`.
    properties:
      columns:
        additionalProperties:
          anyOf:
          - type: string
          - type: integer
        propertyNames:
          enum:
          - energy
          - low
          - high
          - half_width
          - intensity
          - intensity_error
          - intensity_error_low
          - intensity_error_up
        title: Columns
        type: object
      decimal:
        anyOf:
        - enum:
          - .
          - ','
          type: string
        - type: 'null'
        default: null
        title: Decimal
      encoding:
        anyOf:
        - type: string
        - type: 'null'
        default: null
        title: Encoding
      table:
        anyOf:
        - type: string
        - type: integer
        - type: 'null'
        default: null
        title: Table
      units:
        additionalProperties:
          type: string
        propertyNames:
          enum:
          - energy
          - low
          - high
          - half_width
          - intensity
          - intensity_error
          - intensity_error_low
          - intensity_error_up
        title: Units
        type: object
    title: SpectrumOptions
    type: object
  ValidationSettings:
    additionalProperties: false
    description: How many simulated data sets each check takes, and how many of them
      make one job.
    properties:
      calibration:
        minimum: 20
        title: Calibration
        type: integer
      each_field_recovery_point:
        minimum: 2
        title: Each Field Recovery Point
        type: integer
      each_option:
        minimum: 20
        title: Each Option
        type: integer
      each_recovery_point:
        minimum: 2
        title: Each Recovery Point
        type: integer
      nuclei:
        minimum: 20
        title: Nuclei
        type: integer
      nuclei_through_stan:
        minimum: 20
        title: Nuclei Through Stan
        type: integer
      null_skies:
        minimum: 20
        title: Null Skies
        type: integer
      planted_fault:
        minimum: 20
        title: Planted Fault
        type: integer
      scale_shift:
        minimum: 2
        title: Scale Shift
        type: integer
      shard:
        minimum: 1
        title: Shard
        type: integer
      through_stan:
        minimum: 20
        title: Through Stan
        type: integer
      with_field:
        minimum: 20
        title: With Field
        type: integer
    required:
    - calibration
    - through_stan
    - each_option
    - each_recovery_point
    - scale_shift
    - null_skies
    - nuclei
    - nuclei_through_stan
    - planted_fault
    - with_field
    - each_field_recovery_point
    - shard
    title: ValidationSettings
    type: object
additionalProperties: false
properties:
  catalogues:
    default: {}
    patternProperties:
      ^[A-Za-z0-9][A-Za-z0-9_+-]{0,59}$:
        $ref: '#/$defs/CatalogueEntry'
    title: Catalogues
    type: object
  crpropa:
    $ref: '#/$defs/CrpropaSettings'
    default:
      field_ng: null
      file: null
      grid_points: 500
      protons_per_shard: 50000
      run: false
      shards: 20
  events:
    default: {}
    patternProperties:
      ^[A-Za-z0-9][A-Za-z0-9_+-]{0,59}$:
        $ref: '#/$defs/EventsEntry'
    title: Events
    type: object
  extended:
    $ref: '#/$defs/ExtendedSettings'
  fits:
    default: {}
    patternProperties:
      ^[A-Za-z0-9][A-Za-z0-9_+-]{0,59}$:
        anyOf:
        - $ref: '#/$defs/FitWithProtonModel'
        - $ref: '#/$defs/FitWithNucleiModel'
    title: Fits
    type: object
  mirror:
    anyOf:
    - type: string
    - type: 'null'
    default: null
    title: Mirror
  nuclei:
    $ref: '#/$defs/NucleiSettings'
  paper:
    $ref: '#/$defs/PaperSettings'
  priors:
    additionalProperties:
      $ref: '#/$defs/Priors'
    default: {}
    propertyNames:
      enum:
      - weak
      - published
      - printed
    title: Priors
    type: object
  results:
    default: results
    pattern: ^[^{}]+$
    title: Results
    type: string
  sampler:
    $ref: '#/$defs/SamplerSettings'
    default:
      attempts: 3
      backend: auto
      chains: 4
      draws: null
      warmup: null
  searches:
    default: {}
    patternProperties:
      ^[A-Za-z0-9][A-Za-z0-9_+-]{0,59}$:
        $ref: '#/$defs/SearchEntry'
    title: Searches
    type: object
  seed:
    default: 2019
    maximum: 2147483638
    minimum: 0
    title: Seed
    type: integer
  simulations:
    patternProperties:
      ^[A-Za-z0-9][A-Za-z0-9_+-]{0,59}$:
        $ref: '#/$defs/SimulationEntry'
    title: Simulations
    type: object
  validation:
    $ref: '#/$defs/ValidationSettings'
required:
- simulations
- paper
- extended
- nuclei
- validation
title: Config
type: object
