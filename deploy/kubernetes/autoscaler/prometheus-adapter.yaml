# Values for prometheus-adapter's Helm chart, with which it serves the autoscaler's two metrics.
# The coordinator's series must have the label `namespace`.
rules:
  external:
    - seriesQuery: '{__name__=~"zkv_jobs_(waiting|unfinished)",namespace!=""}'
      resources:
        overrides:
          namespace: {resource: namespace}
      metricsQuery: max(<<.Series>>{<<.LabelMatchers>>})
