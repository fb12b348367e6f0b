apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: zkv-worker
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: zkv-worker}
  minReplicas: 2
  maxReplicas: 8
  # The largest wish is met. A `Value` asks for the ready workers times its figure over its target.
  metrics:
    # Four workers for each unfinished job, even while none is ready.
    - type: External
      external:
        metric: {name: zkv_jobs_unfinished}
        target: {type: AverageValue, averageValue: 250m}
    # A job that waits for memory doubles the workers.
    - type: External
      external:
        metric: {name: zkv_jobs_waiting}
        target: {type: Value, value: 500m}
    # One unfinished job keeps them all, a backlog adds to them, and none lets them go.
    - type: External
      external:
        metric: {name: zkv_jobs_unfinished}
        target: {type: Value, value: "1"}
  behavior:
    scaleUp:
      # New workers need time to join, and the metrics to show it.
      policies: [{type: Percent, value: 100, periodSeconds: 60}]
    scaleDown:
      stabilizationWindowSeconds: 300
