# Four to 32 workers of four cores each. Of an option that is given twice, the last holds.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../base]
components: [../autoscaler]
patches:
  # The volume holds this many jobs' inputs and as many uploads in progress, with 20 GiB left for results.
  - target: {kind: StatefulSet, name: zkv-coordinator}
    patch: |-
      - {op: add, path: /spec/template/spec/containers/0/args/-, value: --max-jobs=8}
      - {op: add, path: /spec/template/spec/containers/0/args/-, value: --max-upload=5GiB}
      - {op: replace, path: /spec/volumeClaimTemplates/0/spec/resources/requests, value: {storage: 100Gi}}
      - {op: replace, path: /spec/template/spec/containers/0/resources/requests, value: {cpu: "4", memory: 4Gi}}
  - target: {kind: StatefulSet, name: zkv-hub}
    patch: |-
      - {op: add, path: /spec/template/spec/containers/0/args/-, value: --max-market-size=5GiB}
      - {op: replace, path: /spec/volumeClaimTemplates/0/spec/resources/requests, value: {storage: 100Gi}}
      - {op: replace, path: /spec/template/spec/containers/0/resources/requests, value: {cpu: "2", memory: 8Gi}}
  - target: {kind: Deployment, name: zkv-worker}
    patch: |-
      - {op: replace, path: /spec/template/spec/containers/0/resources, value: {limits: {cpu: "4", memory: 8Gi}}}
  - target: {kind: HorizontalPodAutoscaler, name: zkv-worker}
    patch: |-
      - {op: replace, path: /spec/minReplicas, value: 4}
      - {op: replace, path: /spec/maxReplicas, value: 32}
