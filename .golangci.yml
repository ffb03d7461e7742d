version: "2"
run:
  timeout: 15m
linters:
  default: standard
  enable: [bodyclose, copyloopvar, depguard, errorlint, intrange, misspell, nolintlint, revive, unconvert, usestdlibvars]
  settings:
    errcheck:
      exclude-functions:
        - (github.com/neo4j/neo4j-go-driver/v5/neo4j.SessionWithContext).Close
        - (github.com/neo4j/neo4j-go-driver/v5/neo4j.ExplicitTransaction).Close
    revive:
      rules:
        - name: exported
          arguments: [disable-stuttering-check]
        - name: package-comments
        - name: context-as-argument
          arguments: [{allow-types-before: "*testing.T,testing.TB,*testing.B"}]
        - name: unused-parameter
        - name: var-naming
          arguments: [[], [], [{skip-package-name-checks: true}]]
    depguard:
      rules:
        graph-imports-nothing-of-ours:
          files: ["**/graph/*.go", "!$test"]
          list-mode: strict
          allow: [$gostd]
        pipeline-knows-no-driver:
          files: ["**/pipeline/*.go", "**/pipeline/**/*.go", "!$test"]
          deny:
            - {pkg: github.com/neo4j, desc: the pipeline knows no driver}
            - {pkg: github.com/graphferry/graphferry/bolt, desc: the pipeline knows no driver}
            - {pkg: github.com/graphferry/graphferry/sinks, desc: dependencies point inward}
            - {pkg: github.com/graphferry/graphferry/sources/, desc: the pipeline is handed its readers}
            - {pkg: github.com/graphferry/graphferry/export, desc: the pipeline is handed its writers}
        readers-and-formats-know-no-pipeline:
          files: ["**/sources/**/*.go", "**/export/**/*.go", "!$test"]
          deny:
            - {pkg: github.com/graphferry/graphferry/pipeline, desc: dependencies point inward}
            - {pkg: github.com/graphferry/graphferry/sinks, desc: dependencies point inward}
        engine-knows-no-database:
          files: ["**/internal/engine/**/*.go", "!$test"]
          deny:
            - {pkg: github.com/neo4j, desc: the engine writes to a Target}
            - {pkg: github.com/graphferry/graphferry/bolt, desc: the engine writes to a Target}
            - {pkg: github.com/graphferry/graphferry/internal/neo4j, desc: the engine writes to a Target}
            - {pkg: github.com/graphferry/graphferry/sinks, desc: dependencies point inward}
            - {pkg: github.com/graphferry/graphferry/sources/, desc: the engine is handed its readers}
            - {pkg: github.com/graphferry/graphferry/export, desc: the engine is handed its writers}
        reading-knows-no-engine:
          files:
            - "**/internal/files/**/*.go"
            - "**/internal/spill/**/*.go"
            - "**/internal/spill/*.go"
            - "**/internal/stores/**/*.go"
            - "**/internal/syntax/**/*.go"
            - "**/internal/typing/**/*.go"
            - "**/internal/usage/**/*.go"
            - "!$test"
          deny:
            - {pkg: github.com/graphferry/graphferry/internal/engine, desc: dependencies point inward}
            - {pkg: github.com/graphferry/graphferry/internal/neo4j, desc: dependencies point inward}
            - {pkg: github.com/graphferry/graphferry/sinks, desc: dependencies point inward}
        neo4j-knows-no-run:
          files: ["**/internal/neo4j/**/*.go", "!$test"]
          deny:
            - {pkg: github.com/graphferry/graphferry/internal/engine/run, desc: a target is called by the engine}
            - {pkg: github.com/graphferry/graphferry/internal/engine/mirror, desc: a target is called by the engine}
            - {pkg: github.com/graphferry/graphferry/sinks, desc: dependencies point inward}
        product-knows-no-test-tool:
          files: ["**/*.go", "!$test", "!**/internal/dev/**", "!**/formattest/**"]
          deny:
            - {pkg: github.com/graphferry/graphferry/internal/dev, desc: it is for tests and benchmarks}
        sinks-know-no-reader:
          files: ["**/sinks/**/*.go", "!$test"]
          deny:
            - {pkg: github.com/graphferry/graphferry/sources/, desc: sinks are handed their readers}
  exclusions:
    presets: [std-error-handling]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
formatters:
  enable: [gofmt]
